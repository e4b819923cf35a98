# An injury leaves a tenth of a niche's cells. Does it grow back to its usual size, and how fast?
name: recovery
model: vbd
grid:
  N: {start: 10, stop: 200, step: 10}
  phi_star: {start: 0.1, stop: 0.9, step: 0.02}
methods: []
outcomes:
  initial: max(1, 0.1*N*phi_star) # rounded to a whole number of cells
  until: {recovered: n >= N*phi_star}
  quantiles: [0.5]
