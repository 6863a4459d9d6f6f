name: afti-16
description: >-
  AFTI-16 aircraft, unstable in pitch. Figures from the MPC benchmarking collection (ferreau/mpcBenchmarking).
model:
  time: continuous
  sample_time: 0.05
  A:
    - [-0.0151, -60.5651, 0, -32.174]
    - [-0.0001, -1.3411, 0.9929, 0]
    - [0.00018, 43.2541, -0.86939, 0]
    - [0, 0, 1, 0]
  B:
    - [-2.516, -13.136]
    - [-0.1689, -0.2514]
    - [-17.251, -1.5766]
    - [0, 0]
names:
  state: [speed, attack_angle, pitch_rate, pitch]
  input: [elevator, flaperon]
cost:
  Q: [0.0001, 100, 0.001, 100]
  R: 0.01
limits:
  state: {min: [null, -0.5, null, -100], max: [null, 0.5, null, 100]}
  input: {min: -25, max: 25}
