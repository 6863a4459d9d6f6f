description: Pumps that are 15 % off, a measured inflow, a leak, and a setpoint that is out of reach.
duration: 3600
true_plant:
  input_gain: [1.15, 0.85]
events:
  - {time: 100, setpoint: [7.5, 6]}
  - {time: 700, disturbance: 4}                       # The controller is told of this inflow,
  - {time: 1200, state_offset: [0, -0.1, 0, 0]}       # but not of this leak from tank 2.
  - {time: 1800, setpoint: [9.5, 5]}                  # Pump 2 cannot run slowly enough for this.
  - {time: 2700, setpoint: [6.2, 6.35]}
