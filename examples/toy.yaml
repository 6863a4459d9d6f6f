name: toy
description: Unstable two-state example of Stathopoulos, Korda and Jones (2017).
model:
  time: discrete
  A: [[1.1, 2], [0, 0.95]]
  B: [[0], [0.0787]]
cost:
  Q: [[2, -2], [-2, 2]]
  R: 2
limits:
  state: {min: -10, max: 10}
  input: {min: -1, max: 1}
