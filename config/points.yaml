# Chosen points in place of a grid.
name: points
grid: points.csv
store: {spectrum: all, distributions: true}
