# Table 6 of Choi and Lee (2010): smaller vehicles, with the fleet's size left to the solver.
# Their text charges 50 for a vehicle, yet their last case equals a cost with no charge. So both are run.
notebook: ../compare.ipynb
parameters:
  nodes: 20
  products: 20
  vehicles: 19  # one for each market, so this never limits the choice
  allow_idle: true
  methods: [exact]
grid:
  capacity: [4, 8, 12, 16, 20]
  fixed_cost: [0, 50]
  seed: [1, 2, 3]
