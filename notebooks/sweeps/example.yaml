# A first sweep, done in seconds: what does a second vehicle cost?
#   mtpp sweep example.yaml --out out/example
notebook: ../compare.ipynb
parameters: {nodes: 12, methods: [gsh, trh, cah, mah, random, restart, exact], plot: false}
grid: {vehicles: [1, 2], seed: [1, 2]}
