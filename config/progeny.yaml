# Two cell types, written as reactions. Differentiated cells T hold their place until lost.
# This one is also built in, as `model: progeny`.
name: progeny
model:
  reactions:
    S -> 2 S: R0*S*(N - S - T)/N
    S -> T: S
    T -> 0: g*T
  count: S # the niche is lost with its last stem cell
grid:
  N: {start: 5, stop: 60, step: 5}
  R0: {start: 0.8, stop: 4, step: 0.2}
  g: [0.5, 10]
joint:
  points: [{N: 60, R0: 3, g: 0.5}]
transients:
  points: [{N: 30, R0: 2, g: 10, initial: {S: 1, T: 0}}]
