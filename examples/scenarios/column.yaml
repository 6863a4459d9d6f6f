description: A new setpoint, a load and a spell in manual, on a column that is stronger and later than its model.
duration: 450
true_plant: {input_gain: 1.2, extra_delay: 1}
noise: {measurement: 0.01}
measured_every: [1, 4]
events:
  - {time: 10, setpoint: [97, 0.5]}
  - {time: 110, input_offset: [0, 0.03]}
  - {time: 210, manual: [false, true]}
  - {time: 220, input: [null, 1.72]}
  - {time: 280, manual: [false, false]}
