name: pendulum
description: >-
  Inverted pendulum (Maeder, Cagienard and Morari 2007). Figures from the MPC benchmarking collection
  (ferreau/mpcBenchmarking).
model:
  time: discrete
  sample_time: 0.05
  A:
    - [1.001, -0.05, -0.001]
    - [-0.05, 1.003, 0.05]
    - [-0.001, 0.05, 1.001]
  B: [[0], [0.001], [0.05]]
cost:
  Q: 1
  R: 0.1
limits:
  input: {min: -1.25, max: 1.25}
