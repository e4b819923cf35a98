# Cells on a ring, as in a crypt. Rings of up to 18 sites are solved, and larger ones simulated.
name: ring
model: ring # or square, hexagonal, or {graph: neighbours.csv}
grid:
  N: [6, 9, 12, 15, 25, 50]
  phi_star: {start: 0.1, stop: 0.9, step: 0.1}
  motility: [0, 10]
simulation: {events: 3e7, seed: 1}
