# 1,000 x 1,000 points: about 40 seconds on two cores, with its figures.
name: million
grid:
  N: {start: 2, stop: 1001, step: 1}
  phi_star: {start: 0.0005, stop: 0.9995, step: 0.001}
