# The heuristics against the optimum, at equal time, for one purchaser and for a fleet.
# For benchmark files, drop the cases and put this in the grid:
#   instance: "$MTPP_DATA/tpplib/class3/EEuclideo.50.*"
notebook: ../compare.ipynb
parameters:
  methods: [near-neighbour, gsh, ps-gsh, ts-gsh, trh, cah, mah, add, drop, uph1, uph2, cph, dropopt,
            local-search, tabu, annealing, ants, transgenetic, ga, pso, search, exact]
  time_limit: 3
  plot: false
cases:
  - {nodes: 20, vehicles: 1}
  - {nodes: 20, vehicles: 2, capacity: 10}
  - {nodes: 30, vehicles: 1}
  - {nodes: 30, vehicles: 3, capacity: 10}
grid:
  seed: [1, 2, 3, 4, 5]
