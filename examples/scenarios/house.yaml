description: Cool nights, a cold front and then steady days, in a house whose heater is 5 % weaker than its model's.
duration: 144
profiles: house.csv
preview: 96
true_plant: {input_gain: 0.95}
noise: {measurement: 0.05}
