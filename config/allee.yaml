# An Allee effect: births fail in small populations, below about A*N individuals.
name: allee
model: allee
grid:
  N: 200
  R0: {start: 1, stop: 5, step: 0.05}
  A: {start: 0.01, stop: 0.5, step: 0.01}
transients:
  points: [{N: 200, R0: 3, A: 0.2, initial: 25}]
