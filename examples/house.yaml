name: house
description: A house with heavy walls and a 6 kW heater, run from one thermometer and the weather. Figures are ours.
model:
  time: continuous
  time_unit: hours
  sample_time: 0.25
  A: [[-0.75, 0.67], [0.067, -0.074]]
  B: [[0.67], [0]]
  Bd: [[0.08], [0.007]]
  C: [[1, 0]]
names: {state: [air, walls], input: [heater], output: [room], disturbance: [outside]}
operating_point: {state: [20, 18.58], input: 3.21, disturbance: 5}
cost: {output: 0.1, R: 0.02, move: 0.1}
limits:
  input: {min: 0, max: 6}
  output: {min: 12, max: 23, soft: 100}
estimator: {output_noise: 0.05}
