# Stock that runs down: which policy loses least, as other buyers get faster and the stock gets tighter?
#   mtpp sweep policies.yaml --out out/policies
notebook: ../policies.ipynb
parameters: {nodes: 9, products: 6, repeats: 4, plot: false}
grid: {consumption: [slow, uneven, fast], surplus: [0.5, 0.8], seed: [1, 11]}
