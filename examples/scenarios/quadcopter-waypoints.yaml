description: Take off, fly three sides of a square with a turn on the way, and land.
duration: 22
events:
  # The outputs are yaw, x, y and z.
  - {time: 0.5, setpoint: [0, 0, 0, 2]}
  - {time: 4, setpoint: [0, 3, 0, 2]}
  - {time: 8, setpoint: [1, 3, 3, 2]}
  - {time: 12, setpoint: [1, 0, 3, 2]}
  - {time: 16, setpoint: [0, 0, 0, 0]}
