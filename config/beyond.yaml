# Where does the paper's well-mixed phase diagram hold? About six minutes on two cores.
name: beyond
compare:
  N: [9, 12, 16, 25, 36, 49, 64, 100]
  phi_star: {start: 0.05, stop: 0.95, step: 0.05}
  models:
    Ring: ring
    Square lattice: {model: square, N: [9, 16, 25, 36, 49, 64, 100]}
    Ring, moving cells: {model: ring, motility: 10}
    Cycle of 2 stages: {model: cycle, stages: 2}
    Progeny hold space:
      model:
        reactions:
          S -> 2 S: S*(N - S - T)/(N*(1 - phi_star))
          S -> T: S
          T -> 0: g*T
        count: S
      g: 1
simulation: {events: 1e8, seed: 1}
