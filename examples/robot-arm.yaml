name: robot-arm
description: >-
  Two-link robot arm (Zometa, Koegel and Findeisen 2013). Figures from the MPC benchmarking collection
  (ferreau/mpcBenchmarking).
model:
  time: continuous
  sample_time: 0.004
  A:
    - [0, 1, 0, 0]
    - [0, -17.2, 0, 0]
    - [0, 0, 0, 1]
    - [0, 1, 0, -16.1]
  B: [[0, 0], [2.62, 0], [0, 0], [0, 2.48]]
cost:
  Q: [11400, 22.4, 11400, 29.4]
  R: [0.22, 0.237]
limits:
  state: {min: [null, -1, null, -1], max: [null, 1, null, 1]}
  input: {min: [-100, -25], max: [100, 25]}
