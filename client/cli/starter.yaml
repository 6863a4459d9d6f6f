# A plant for clqr. As it stands, it is a heat exchanger. Put your own model in its place, then:
#
#   clqr check FILE --plot steps.html                  validates it, and draws its step responses
#   clqr simulate FILE --setpoint 65 --plot run.html   runs the closed loop
#
# A line that starts "# key:" is optional: remove the "# " to use it. All values are in your own units.

# name: exchanger               # The session's name on a server. Default: this file's name.
description: A heat exchanger, with steam to heat its product.

# A row for each output, with an entry for each input. An entry has a gain, and may have a lag, a lead and a delay, or
# be integrating. Several lags are a list. null is no effect. For a state-space model, give A, B and C instead.
model:
  time: continuous              # Or discrete, with num and den in powers of z.
  time_unit: seconds            # Or minutes or hours.
  sample_time: 5
  transfer:
    - [{gain: 0.6, lag: 45, delay: 12}]
  # disturbance_transfer: [[{gain: -0.4, lag: 30, delay: 5}]]    # The same, for measured disturbances.

names:
  input: [steam]
  output: [temperature]

operating_point: {input: [40], output: [60]}    # Values at which the plant is at rest.

# Weights per sample. Each is a number (times the identity), a diagonal or a matrix.
# To start with, take 1 / (the largest error or move that you would accept)^2.
cost:
  output: 1                     # On the outputs' distance from the target.
  move: 1                       # On the change of the inputs from one sample to the next.
  # R: 0.01                     # On the inputs' distance from theirs. Needed with more inputs than outputs.

# Each min, max and soft is one number for all, or a list in which null means none.
limits:
  input: {min: 0, max: 100}
  input_rate: {min: -5, max: 5}                 # Per sample.
  # output: {max: 80, soft: 100}                # Soft: may be broken, at this weight on the square.

# setpoint: [65]                # For the outputs; null leaves one free. Default: the operating point's.
# target: {rank: [1]}           # Which outputs give way last when the setpoint is out of reach.
# estimator: {output_noise: 0.1, output_drift: 0.05}    # More drift corrects sooner. Default: a fifth of the noise.
# solver: {time_limit: 0.05}    # Seconds per sample. Default: 1.
