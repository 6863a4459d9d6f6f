name: building
description: >-
  Heated building (Bacher and Madsen 2011). Model figures from marwasha/AdaptiveThermostat; weights and limits are
  ours.
model:
  time: continuous
  sample_time: 600
  A:
    - [-0.0026770923350563107, 0.0026770923350563107, 0, 0]
    - [0.001583753978389994, -0.02542278136786819, 0.020502020679158142, 0.003337006710320054]
    - [0, 0.002140143440973988, -0.002140143440973988, 0]
    - [0, 9.327536828846414e-05, 0, -0.0001123776526160332]
  B: [[0], [0], [0.0015935508061492311], [0]]
  C: [[1, 0, 0, 0]]
names:
  state: [sensor, air, heater, envelope]
  input: [heating]
  output: [temperature]
cost:
  Q: [1, 0, 0, 0]
  R: 1
limits:
  input: {min: -0.5, max: 0.5}
  output: {min: -1, max: 1}
