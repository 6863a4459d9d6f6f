name: spring-mass
description: >-
  Three undamped masses sampled fast (Longo, Kerrigan and Constantinides 2013). Figures from the MPC benchmarking
  collection (ferreau/mpcBenchmarking).
model:
  time: continuous
  sample_time: 0.01
  A:
    - [0, 0, 0, -2, 1, 0]
    - [0, 0, 0, 1, -2, 1]
    - [0, 0, 0, 0, 1, -2]
    - [1, 0, 0, 0, 0, 0]
    - [0, 1, 0, 0, 0, 0]
    - [0, 0, 1, 0, 0, 0]
  B:
    - [1, 0]
    - [0, 0]
    - [0, 0]
    - [0, 0]
    - [0, 0]
    - [0, 1]
cost:
  Q: 1
  R: 1
limits:
  state: {min: -3.5, max: 3.5}
  input: {min: -0.5, max: 0.5}
