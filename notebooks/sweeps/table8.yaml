# Table 8 of Choi and Lee (2010): the nearest market sells everything at the lowest price,
# and 1, 2 or 3 vehicles may call there.
notebook: ../05_shared_markets.ipynb
parameters: {nodes: 20, vehicles: 3, capacity: 7, time_limit: 300}
grid:
  max_visits: [1, 2, 3]
  seed: [1, 2, 3, 4, 5]
