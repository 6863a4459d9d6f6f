# What a client's loop applies once its server is gone. The C++ and the Python loop both run every case.
#
#   plant      the lines of a plant file, after `base` unless they have a model of their own
#   answered   a sample that gets a reply before the server goes
#   steps      the samples after that, by their keys, each with the input that it must get. `source` is LQ_LAW unless it is given, and
#              control is lost from the third on
#
# The LQ law of `base` is u = -x / 2.

base: |
  model: {time: discrete, A: [[1, 0], [0, 1]], B: [[1, 0], [0, 1]]}
  cost: {Q: 1, R: 2}

cases:
  - name: inputs are clipped before they move to meet the hard rows on inputs alone
    plant: |
      limits:
        input: {min: -1, max: 1}
        linear:
          - {input: [1, 1], max: 1}
          - {input: [1, 0], max: 0.1, soft: 10}
          - {input: [0, 1], state: [1, 0], max: 0.1}
    steps:
      - {state: [-0.6, -0.8], input: [0.3, 0.4]}
      - {state: [-10, -1.2], input: [0.7, 0.3]}
      - {state: [1.0e+300, -1.0e+300], input: [-1, 1]}

  - name: a move is measured in each input's least span
    plant: |
      limits:
        input: {min: [-1, -1000], max: [1, 1000]}
        input_rate: {min: [-9, -500], max: [9, 500]}
        linear: {input: [1, 0.002], min: -9, max: 1}
    steps:
      - {state: [-2, -1000], previous_input: [0, 0], input: [0.5, 250]}

  - name: the rate limits win until an input far out is back
    plant: |
      limits:
        input: {min: -4, max: 4}
        input_rate: {min: -1, max: 1}
        linear: {input: [1, 1], max: 1}
    steps:
      - {state: [-10, -1.2], previous_input: [0, 0], input: [0.7, 0.3]}
      - {state: [-100, -100], previous_input: [6, 2], input: [5, 1]}
      - {state: [-100, -100], input: [4, 0]}
      - {state: [-100, -100], input: [3, -1]}
      - {state: [-100, -100], input: [2.5, -1.5]}

  - name: an input that a broken row leaves out goes on controlling
    plant: |
      limits:
        input_rate: {min: -1, max: 1}
        linear: {input: [1, 0], max: 1}
    steps:
      - {state: [0, -1], previous_input: [5, 0], input: [4, 0.5]}

  - name: a far side of a row does not loosen its near side
    plant: "limits: {linear: {input: [1, 1], min: -1.0e+15, max: 1}}"
    steps: &halves [{state: [-9, -9], input: [0.5, 0.5]}]

  - name: nor does a side so far that it is none
    plant: "limits: {linear: {input: [1, 1], min: -1.0e+30, max: 1}}"
    steps: *halves

  - name: an input whose min equals its max stays there
    plant: |
      model: {time: discrete, A: [[0.5, 0], [0, 0.5]], B: [[1, 0], [0, 1]]}
      cost: {Q: 1, R: 1}
      limits:
        input: {min: [-1, 0.25], max: [1, 0.25]}
        linear: {input: [1, 1], max: 1}
    steps:
      - {state: [-99, -99], input: [0.75, 0.25]}

  - name: the plan is played out, and then the law takes over
    plant: "limits: {input: {min: -1, max: 1}}"
    answered: {state: [4.5, 1]}
    steps:
      - {state: [9, 9], input: [-1, -0.25], source: PLAN}
      - {state: [9, 9], input: [-1, -0.125], source: PLAN}
      - {state: [1, -9], input: [-0.5, 1]}

  - name: the plan keeps the rate limits after an operator has moved the input
    plant: "limits: {input_rate: {min: -0.25, max: 0.25}}"
    answered: {state: [10, 0], previous_input: [0, 0]}
    steps:
      - {state: [10, 0], previous_input: [5, 0], input: [4.75, 0], source: PLAN}

  - name: before any reply the law heads for the session's target
    plant: "setpoint: [6, -2]"
    steps:
      - {state: [4, 0], input: [1, -1]}

  - name: after a reply the law heads for that reply's target
    plant: "setpoint: [6, -2]"
    answered: {state: [1, 1], setpoint: [1, 1]}
    steps:
      - {state: [4, 0], input: [-1.5, 0.5]}

  - name: an input in manual stays, whatever its limits, and a sample's limits hold
    plant: |
      limits:
        input: {min: -1, max: 1}
        input_rate: {min: -2, max: 2}
    steps:
      - {state: [1, 1], previous_input: [7, 0], manual: [true, false], input: [7, -0.5]}
      - {state: [1, 1], previous_input: [0, 0], limits: {input: {min: [-0.2, null]}}, input: [-0.2, -0.5]}
      - {state: [1, 1], previous_input: [0.1, 0.3], limits: {input_rate: {min: 0}}, input: [0.1, 0.3]}
      - {state: [1, 1], previous_input: [0, 0], input: [-0.5, -0.5]}

  - name: the filter starts from the first output, halves each error, and passes over missing and wild values
    plant: |
      model: {time: discrete, A: 1, B: 1}
      cost: {Q: 1, R: 2}
      operating_point: {output: 10}
      estimator: {state_noise: 1, output_noise: 1.4142135623730951}
    steps:
      - {output: [14], previous_input: [0], input: [-2]}
      - {output: [14], input: [-1.5]}
      - {output: [null], input: [-0.75]}
      - {output: [1.0e+9], input: [-0.375]}
      - {output: [10.625], input: [-0.25]}

  - name: a first output that is wild is forgotten after three good ones
    plant: |
      model: {time: discrete, A: 1, B: 1}
      cost: {Q: 1, R: 2}
      limits: {input: {min: -1, max: 1}}
      estimator: {state_noise: 1, output_noise: 1.4142135623730951}
    steps:
      - {output: [1.0e+9], previous_input: [0], input: [-1]}
      - {output: [1], previous_input: [0], input: [-1]}
      - {output: [1], previous_input: [0], input: [-1]}
      - {output: [1], previous_input: [0], input: [-0.5]}

  - name: inputs that are still on their way count towards a measured state
    plant: |
      model: {time: discrete, A: 1, B: 1, input_delay: 2}
      cost: {Q: 1, R: 2}
    steps:
      - {state: [4], previous_input: [1], input: [-3]}
      - {state: [5], input: [-1.5]}
      - {state: [6], input: [-0.75]}

  - name: an input that leaves manual is controlled again
    plant: |
      limits: {input: {min: -9, max: 9}}
    answered: {state: [2, 2], previous_input: [0, 0], manual: [true, false], plan_steps: 0}
    steps:
      - {state: [2, 2], previous_input: [0, 0], manual: [true, false], input: [0, -1]}
      - {state: [2, 2], previous_input: [0, 0], input: [-1, -1]}

  - name: an input is no longer held at a limit that has been lifted
    plant: |
      model: {time: discrete, A: 0, B: 1}
      cost: {Q: 1, R: 1}
      limits: {input: {min: -9, max: 9}}
      setpoint: 5
    answered: {state: [0], limits: {input: {max: 1}}, plan_steps: 0}
    steps:
      - {state: [1], limits: {input: {max: 1}}, input: [1]}
      - {state: [1], limits: {input: {max: 8}}, input: [5]}

  - name: an input ramps down in time for a limit that the preview has in store
    plant: |
      limits:
        input: {min: -9, max: 9}
        input_rate: {min: -1, max: 1}
    steps:
      - state: [-1000, -1000]
        previous_input: [4, 4]
        preview: {limits: {input: {max: [[9, 9], [9, null], [2, 9]]}}}
        input: [4, 5]
      - {state: [-1000, -1000], preview: {limits: {input: {max: [[9, 9], [2, 9]]}}}, input: [3, 6]}
      - {state: [-1000, -1000], preview: {limits: {input: {max: [[2, 9], [9, 9]]}, input_rate: {max: [0.5, 1]}}}, input: [2, 6.5]}
