name: ball-on-plate
description: >-
  One axis of a ball on a plate (Richter 2012). Figures from the MPC benchmarking collection
  (ferreau/mpcBenchmarking).
model:
  time: discrete
  sample_time: 0.01
  A: [[1, 0.01], [0, 1]]
  B: [[-0.0004], [-0.0701]]
names:
  state: [position, speed]
  input: [tilt]
cost:
  Q: [100, 10]
  R: 1
limits:
  state: {min: [-0.2, -0.1], max: [0.01, 0.1]}
  input: {min: -0.0524, max: 0.0524}
