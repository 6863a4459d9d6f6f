name: cessna-regulator
description: Cessna Citation altitude control (Maciejowski 2002). Figures from the jMPC and muAO-MPC examples; R is ours. Here without its rate limit and move weight.
model:
  time: continuous
  sample_time: 0.5
  A:
  - [-1.2822, 0, 0.98, 0]
  - [0, 0, 1, 0]
  - [-5.4293, 0, -1.8366, 0]
  - [-128.2, 128.2, 0, 0]
  B:
  - [-0.3]
  - [0]
  - [-17]
  - [0]
  C:
  - [0, 1, 0, 0]
  - [0, 0, 0, 1]
  - [-128.2, 128.2, 0, 0]
cost:
  Q:
  - [16435.239999999998, -16435.239999999998, 0, 0]
  - [-16435.239999999998, 16436.239999999998, 0, 0]
  - [0, 0, 0, 0]
  - [0, 0, 0, 1]
  R: 0.01
limits:
  input: {min: -0.262, max: 0.262}
  output:
    min: [-0.349, null, -30]
    max: [0.349, null, 30]
