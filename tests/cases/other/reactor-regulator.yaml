name: reactor-regulator
description: Exothermic stirred reactor (Rawlings and Mayne), linearised from the figures in mpctools' example. Here without its rate limits.
model:
  time: continuous
  sample_time: 15
  A:
  - [-0.019121290226166664, -0.00017040982583833332, -0.0031118703117499996]
  - [0.48873221647500004, -0.016123063920616666, -0.6495876430933334]
  - [0, 0, 0]
  B:
  - [0, 0]
  - [0.03498850486866667, 0]
  - [0, -0.11061414002483333]
cost:
  Q: [0.6488643678842163, 4.748426062191067e-06, 1.1513282874452253]
  R: [2.2222222222222223e-05, 199.99999999999997]
limits:
  input:
    min: [-15, -0.015]
    max: [15, 0.015]
