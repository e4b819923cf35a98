# A cell cycle of several stages. One stage is vBD, and more make its length more regular.
name: cycle
model: cycle
grid:
  N: {start: 4, stop: 18, step: 2}
  phi_star: {start: 0.05, stop: 0.95, step: 0.05}
  stages: [1, 2, 3, 4]
