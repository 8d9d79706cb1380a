# Table 7 of Choi and Lee (2010): solving time against size, for 1 and n/10 vehicles.
# They leave the capacity of the n/10 vehicles unclear. So both n and 10 are run.
notebook: ../compare.ipynb
parameters: {methods: [exact], time_limit: 600, plot: false}  # as many products as nodes
cases:
  - {nodes: 10, vehicles: 1, capacity: 10}
  - {nodes: 20, vehicles: 1, capacity: 20}
  - {nodes: 20, vehicles: 2, capacity: 20}
  - {nodes: 20, vehicles: 2, capacity: 10}
  - {nodes: 30, vehicles: 1, capacity: 30}
  - {nodes: 30, vehicles: 3, capacity: 30}
  - {nodes: 30, vehicles: 3, capacity: 10}
  - {nodes: 40, vehicles: 1, capacity: 40}
  - {nodes: 40, vehicles: 4, capacity: 40}
  - {nodes: 40, vehicles: 4, capacity: 10}
  - {nodes: 50, vehicles: 1, capacity: 50}
  - {nodes: 50, vehicles: 5, capacity: 50}
  - {nodes: 50, vehicles: 5, capacity: 10}
grid:
  seed: [1, 2, 3]
