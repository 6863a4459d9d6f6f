name: boiler-regulator
description: Bell-Astrom boiler and turbine at medium load, linearised from the figures in dangtom700/Controller-Toolbox. Here without its rate limits.
model:
  time: continuous
  sample_time: 1
  A:
  - [-0.00222766053055, 0, 0]
  - [0.0584484095259, -0.1, 0]
  - [-0.00579884705882, 0, 0]
  B:
  - [0.9, -0.310025240553, -0.15]
  - [0, 12.5732458669, 0]
  - [0, -1.25788235294, 1.65882352941]
cost:
  Q: [0.04, 0.01, 1]
  R: [11.11111111111111, 11.11111111111111, 99.99999999999999]
limits:
  input:
    min: [-0.27049, -0.62082, -0.33979]
    max: [0.72951, 0.37918, 0.66021]
