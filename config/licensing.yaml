# Stem cells that are licensed to differentiate, and can still return. See `vbd models`.
name: licensing
model: licensing
grid:
  N: {start: 4, stop: 24, step: 2}
  k1: {start: 0.2, stop: 4, step: 0.2}
  k2: 1
  k3: 0.3
  k4: 20
