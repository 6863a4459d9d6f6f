name: room
description: A heated room. The disturbance is the change of the weather, and at -25 the heater cannot make up for it.
model:
  time: continuous
  sample_time: 900
  A: [[-2.5e-4, 2.0e-4], [1.0e-5, -1.2e-5]]
  B: [[2.0e-4], [0]]
  C: [[1, 0]]
  Bd: [[5.0e-5], [2.0e-6]]
names: {state: [air, wall], input: [heat], output: [room]}
operating_point: {state: [21, 18.33], input: [6.67]}
cost: {output: 1, move: 0.1}
limits:
  input: {min: 0, max: 12}
  output: {min: 20, max: 24, soft: 100}
