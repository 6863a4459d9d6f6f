name: vehicle
description: A warehouse vehicle that can accelerate in any direction, in metres and seconds. Figures are ours.
model:
  time: continuous
  sample_time: 0.2
  A: [[0, 0, 1, 0], [0, 0, 0, 1], [0, 0, 0, 0], [0, 0, 0, 0]]
  B: [[0, 0], [0, 0], [1, 0], [0, 1]]
  C: [[1, 0, 0, 0], [0, 1, 0, 0]]
names: {state: [x, y, x_speed, y_speed], input: [x_push, y_push], output: [x, y]}
cost: {Q: [50, 50, 1, 1], R: 0.2}
limits:
  input: {min: -0.6, max: 0.6}
  state: {min: [null, null, -1.5, -1.5], max: [null, null, 1.5, 1.5], soft: 1000}
