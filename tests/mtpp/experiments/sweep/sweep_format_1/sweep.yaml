notebook: square.ipynb
parameters: {unit: unit.txt}
grid: {x: [2, 3]}
