name: cartpole
description: Cart with an upright pole. Figures from tinympc-python's examples.
model:
  time: discrete
  sample_time: 0.01
  A:
    - [1, 0.01, 0, 0]
    - [0, 1, 0.039, 0]
    - [0, 0, 1.002, 0.01]
    - [0, 0, 0.458, 1.002]
  B: [[0], [0.02], [0], [0.067]]
names:
  state: [position, speed, angle, angle_rate]
  input: [force]
cost:
  Q: [10, 1, 10, 1]
  R: 1
limits:
  input: {min: -0.45, max: 0.45}
