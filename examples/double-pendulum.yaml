name: double-pendulum
description: >-
  Double inverted pendulum (IFAC benchmarks 1990). Figures from the MPC benchmarking collection
  (ferreau/mpcBenchmarking).
model:
  time: continuous
  sample_time: 0.01
  A:
    - [0, 1, 0, 0]
    - [9.8, 0, -9.8, 0]
    - [0, 0, 0, 1]
    - [-9.8, 0, 29.4, 0]
  B: [[0, 0], [1, -2], [0, 0], [-2, 5]]
  C: [[1, 0, 0, 0], [0, 0, 1, 0]]
cost:
  Q: [100, 0, 100, 0]
  R: 0.1
limits:
  input: {min: -5, max: 5}
  output: {min: -0.12, max: 0.12}
