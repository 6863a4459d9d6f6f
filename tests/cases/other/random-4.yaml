name: random-4
description: A random, lightly damped plant with 4 states and a spectral radius of 1.02.
model:
  time: discrete
  A:
  - [0.946651, -0.00636539, 0.153147, 0.315905]
  - [-0.12725, 0.950122, 0.322665, 0.177943]
  - [-0.191908, -0.360093, 0.907999, 0.0969134]
  - [-0.329737, -0.116631, -0.241177, 0.916367]
  B:
  - [-0.108852]
  - [-0.06326]
  - [0.0823261]
  - [0.208503]
cost: {Q: 1, R: 0.5}
limits:
  state:
    min: [-4, null, -4, null]
    max: [4, null, 4, null]
  input: {min: -1, max: 1}
