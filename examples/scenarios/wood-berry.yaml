description: Purer product at the top, then at the bottom, with noisy analysers and a loss of steam that is not measured.
steps: 400
true_plant:
  input_gain: [0.9, 1.1]
noise:
  seed: 1
  # The first four states make up the two compositions. The others are past inputs, which are known.
  measurement: [0.002, 0.002, 0.002, 0.002, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0]
events:
  - {step: 10, setpoint: [1, 0]}
  - {step: 130, setpoint: [1, -1]}
  - {step: 260, input_offset: [0, -0.05]}
