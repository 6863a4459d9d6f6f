description: >
  A drum whose level integrates its inflow less its outflow, and a heater in the outlet. The level may swing so that the
  outflow moves gently. Figures are ours.
model:
  time: continuous
  sample_time: 10
  transfer:
    - [{gain: -0.003, integrating: true, lag: 12, delay: 15}, null]
    - [{gain: -0.4, lag: 70, delay: 20}, {gain: 0.9, lag: [100, 25], delay: 35}]
  disturbance_transfer:
    - [{gain: 0.003, integrating: true}]
    - [null]
names: {input: [outflow, steam], output: [level, temperature], disturbance: [inflow]}
operating_point: {input: [45, 30], output: [50, 110], disturbance: [45]}
cost: {output: [0.05, 1], move: [2, 1]}
limits:
  input: {min: 0, max: 100}
  input_rate: {min: -2, max: 2}
  output: {min: [20, null], max: [80, 115], soft: 100}
