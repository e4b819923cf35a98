# Chosen points in place of a grid.
name: points
grid: points.csv
methods: [qss, sse, wkb, lna, hg, uniform]
store: {spectrum: all, distributions: true}
