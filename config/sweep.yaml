# A first sweep of your own. An axis is a number, a list, or a range that includes both ends.
name: my-sweep
grid:
  N: {start: 10, stop: 10000, num: 40, scale: log}
  phi_star: {start: 0.01, stop: 0.99, step: 0.01}
methods: [qss, sse, wkb, lna, hg, uniform]
store: {spectrum: 10}
