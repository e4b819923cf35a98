# Do these niches look limited by space? The counts are synthetic; the file says how they were made.
name: fit-example
fit:
  file: synthetic_counts.csv
  column: cells
  group: tissue
  division_period: 24 h
power:
  niches: [10, 30, 100, 300]
