# Feedback from progeny: differentiated cells T take no place in the niche, but slow the division of
# stem cells S. At h = 0 this is vBD. An injury leaves one stem cell among the progeny.
name: feedback
model:
  reactions:
    S -> 2 S: R0*S*(1 - S/N)/(1 + h*T/N)
    S -> T: S
    T -> 0: g*T
  count: S
  limits: {T: 2*N}
  parameters: {R0: 4, g: 1}
grid:
  N: {start: 10, stop: 40, step: 5}
  h: {start: 0, stop: 8, step: 0.5}
methods: []
outcomes:
  initial: {S: 1, T: N/4}
  until: {recovered: S >= N/4}
