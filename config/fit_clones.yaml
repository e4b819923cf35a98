# How do clones grow, and does a mutant win? The clones are synthetic; the file says how they were made.
name: fit-clones-example
fit_clones:
  file: synthetic_clones.csv
  time: day
  column: eighths
  frequency: clones
  parts: 8
  group: genotype
  reference: control
  animal: mouse
