# One mutant cell, which divides faster or slower than the others, appears in a niche at its usual
# size. Does it take over, and is that what the Moran formula for a fixed size expects?
name: takeover
model: mutant
grid:
  N: {start: 10, stop: 60, step: 5}
  phi_star: {start: 0.15, stop: 0.95, step: 0.05}
  advantage: [-0.1, 0.2]
methods: []
outcomes:
  initial: {W: N*phi_star - 1, M: 1}
  until: {takeover: W == 0, lost: M == 0}
  formula: {takeover: (1 - 1/(1 + advantage))/(1 - (1 + advantage)^-(W + M))}
joint: false
