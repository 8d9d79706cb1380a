# The heuristics and the two controls at equal time, on ten instances of the benchmark.
# The gaps are to its stored values. For files, write a glob such as "$MTPP_DATA/tpplib/class3/*.100.*".
notebook: ../compare.ipynb
parameters:
  methods: [random, near-neighbour, gsh, ps-gsh, ts-gsh, trh, cah, mah, add, drop, uph1, uph2, cph, dropopt,
            restart, local-search, tabu, annealing, ants, transgenetic, ga, pso, search]
  time_limit: 3
  plot: false
grid:
  instance: "benchmark:single,scarce,loose,tight,stocks,min_nodes=100,max_nodes=200"
  seed: [1, 2, 3]
