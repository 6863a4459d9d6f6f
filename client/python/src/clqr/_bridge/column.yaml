description: A methanol and water column (Wood and Berry, 1973), for clqr-bridge --demo. Weights and limits are ours.
name: Wood-Berry column
model:
  time: continuous
  time_unit: minutes
  sample_time: 1
  transfer:
    - [{gain: 12.8, lag: 16.7, delay: 1}, {gain: -18.9, lag: 21, delay: 3}]
    - [{gain: 6.6, lag: 10.9, delay: 7}, {gain: -19.4, lag: 14.4, delay: 3}]
names: {input: [reflux, steam], output: [top, bottom]}
operating_point: {input: [1.95, 1.71], output: [96, 0.5]}
cost: {output: 1, move: 100}
limits:
  input: {min: [1.8, 1.6], max: [2.1, 1.8]}
  input_rate: {min: -0.02, max: 0.02}
  output: {min: [95, 0], max: [97, 1], soft: 100}
