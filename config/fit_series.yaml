# Rates and a forecast from counts over time. The counts are synthetic; their file says how.
name: series-example
fit_series:
  file: synthetic_series.csv
  time: day
  column: cells
  series: niche
  models: [vbd, ricker, linear]
  horizon: 100
