# Transients, simulations and clone sizes at points of your choice.
name: dynamics
transients:
  points:
    - {N: 50, phi_star: 0.3}
    - {N: 50, phi_star: 0.3, initial: 2}
  times: {start: 0, stop: 100, step: 0.5}
  runs: 2000
  paths: 2
clones:
  points: [{N: 50, phi_star: 0.6}]
  times: [1, 3, 10, 30]
