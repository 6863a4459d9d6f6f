description: A run of 10 m that swerves round an obstacle harder than the drives can, with 10 % less push than modelled.
duration: 18
profiles: vehicle.csv
preview: 30
true_plant: {input_gain: 0.9}
noise: {measurement: 0.002}
