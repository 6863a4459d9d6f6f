name: quadruple-tank
description: >-
  Johansson's quadruple tank at its minimum-phase point, with levels in cm, pumps and sensors in volts, and a measured
  inflow. Model figures from the MPT2 toolbox's demo; operating point, inflow, weights and limits are ours.
model:
  time: continuous
  sample_time: 5
  A:
    - [-0.015948101119319734, 0, 0.04185849126302005, 0]
    - [0, -0.011069870050970518, 0, 0.03334113387614947]
    - [0, 0, -0.04185849126302005, 0]
    - [0, 0, 0, -0.03334113387614947]
  B:
    - [0.08325, 0]
    - [0, 0.0628125]
    - [0, 0.04785714285714286]
    - [0.03121875, 0]
  C: [[0.5, 0, 0, 0], [0, 0.5, 0, 0]]
  Bd: [[0], [0], [0.01], [0.005]]
names:
  state: [level1, level2, level3, level4]
  input: [pump1, pump2]
  output: [sensor1, sensor2]
operating_point:
  state: [12.4, 12.7, 1.8, 1.4]
  input: [3, 3]
cost:
  output: 10
  move: 1
limits:
  state: {min: 0, max: 20}
  input: {min: 1, max: 5}
  input_rate: {min: -0.5, max: 0.5}
offset_free: 0.3
