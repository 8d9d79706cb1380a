# Table 5 of Choi and Lee (2010): one purchaser against four, on 20 nodes and 20 products.
# Their instances were not published. These follow their recipe, so compare findings, not numbers.
notebook: ../compare.ipynb
parameters: {nodes: 20, products: 20, capacity: 20, methods: [exact]}
grid:
  vehicles: [1, 4]
  seed: [1, 2, 3, 4, 5]
