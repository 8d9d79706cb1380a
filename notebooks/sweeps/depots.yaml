# Two depots: what is saved if routes may end at either depot, or at their last market?
#   mtpp sweep depots.yaml --out out/depots
notebook: ../compare.ipynb
parameters: {nodes: 15, depots: 2, methods: [random, cah, restart, search, exact], plot: false}
grid: {destination: [own, any, open], windows: [false, true], seed: [1, 2, 3]}
