# 1,000 x 1,000 points: about half a minute on one core.
name: million
grid:
  N: {start: 2, stop: 1001, step: 1}
  phi_star: {start: 0.0005, stop: 0.9995, step: 0.001}
