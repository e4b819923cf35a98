# An SIS epidemic with rates of your own. Every name but n and N is an axis.
name: epidemic
model:
  birth: "beta*n*(1 - n/N)"
  death: "gamma*n"
grid:
  N: {start: 10, stop: 300, step: 5}
  beta: {start: 0.1, stop: 3, step: 0.05}
  gamma: [0.5, 1]
methods: [qss, sse, wkb, lna, hg, uniform]
transients:
  points: [{N: 100, beta: 1.5, gamma: 1, initial: 1}]
