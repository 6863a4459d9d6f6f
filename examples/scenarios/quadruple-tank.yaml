description: Pumps that are 15 % off, a measured inflow, a leak, and a setpoint that is out of reach.
duration: 1200
true_plant:
  input_gain: [1.15, 0.85]
events:
  - {time: 50, setpoint: [7.5, 6]}
  - {time: 200, disturbance: 4}                   # The controller is told of this inflow,
  - {time: 350, state_offset: [0, -0.1, 0, 0]}    # but not of this leak from tank 2.
  - {time: 500, setpoint: [9.5, 3.5]}             # Pump 2 cannot run slowly enough for this.
  - {time: 900, setpoint: [6.2, 6.35]}
