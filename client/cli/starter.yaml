# A plant for clqr. As it stands, it is a cart pushed along a track. Put your own model in its place, then:
#
#   clqr check FILE                                   validates it, and shows the gain and the poles
#   clqr simulate FILE --setpoint 1 --plot run.html   runs the closed loop
#
# A line that starts "# key:" is optional: remove the "# " to use it. All values are in your own units.

# name: cart                    # The session's name on a server. Default: this file's name.
description: A cart pushed along a track.

# dx/dt = A (x - x0) + B (u - u0) + Bd d and y = C x. In discrete time the left side is x[k+1] - x0.
# A matrix is a list of rows, or text as in MATLAB, "[0 1; 0 -0.5]", or a file: A.csv, A.npy, model.mat:A.
model:
  time: continuous              # Or discrete.
  sample_time: 0.1              # Seconds.
  A: [[0, 1], [0, -0.5]]
  B: [[0], [1]]
  C: [[1, 0]]                   # Default: the outputs are the states.
  # Bd: [[0], [1]]              # Measured disturbances.

names:
  state: [position, speed]
  input: [force]
  output: [position]

# operating_point: {state: [0, 0], input: [0]}    # x0 and u0, where the model was linearised.

# Weights per sample. Each is a number (times the identity), a diagonal or a matrix.
# To start with, take 1 / (the largest error you would accept)^2.
cost:
  output: 100                   # On the outputs' distance from the target.
  R: 1                          # On the inputs' distance from theirs.
  # Q: [0, 1]                   # On the states.
  # move: 1                     # On the change of the inputs from one sample to the next.

# Each min, max and soft is one number for all, or a list in which null means none.
limits:
  input: {min: -1, max: 1}
  state: {min: [null, -0.5], max: [null, 0.5]}
  # input_rate: {min: -0.5, max: 0.5}                   # Per sample.
  # output: {max: 2, soft: 10000}                       # Soft: may be broken, at this weight on the square.
  # linear: [{name: power, state: [[0, 1]], input: [[1]], max: 1.2}]

# setpoint: [1]                 # For the outputs; null leaves one free. Default: the operating point's.
# target: {rank: [1]}           # Which outputs give way last when the setpoint is out of reach.
# offset_free: 0.3              # Removes the offset that a wrong model or an unmeasured disturbance leaves.
# solver: {time_limit: 0.05}    # Seconds per sample. Default: 1.
