"""Controls a nonlinear tank from its two sensors alone, with a model from step tests.

Cold water flows in through a valve, is heated, and drains by Torricelli's law. The thermometer sits down the pipe and
reports every third sample. From minute 50 on the water comes in colder. The controller knows only gains, lags and dead
times near 1 m and 40 °C, and ends on a setpoint far from there all the same.

usage: python heated_tank.py [FIGURE.png]
"""

import sys

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import solve_ivp

import clqr

Array = NDArray[np.float64]

SAMPLE_TIME = 0.25  # min
PIPE = 3  # Samples from the tank to the thermometer.
AREA = 0.1  # m²
FLOW = 0.05  # m³/min, through the outlet at a level of 1 m and through the valve at 50 %.
HEAT = 0.025  # m³·K/min for each % of the heater.


def rise(time: float, tank: Array, settings: Array) -> list[float]:
    (level, temperature), (valve, heater) = tank, settings
    inflow, cold = FLOW * (valve / 50) ** 1.5, 15 if time < 50 else 10
    return [(inflow - FLOW * np.sqrt(level)) / AREA, (inflow * (cold - temperature) + HEAT * heater) / (AREA * level)]


plant = clqr.Plant(
    name="heated tank",
    model={
        "time": "continuous",
        "time_unit": "minutes",
        "sample_time": SAMPLE_TIME,
        "transfer": [
            [{"gain": 0.06, "lag": 4}, None],
            [{"gain": -0.75, "lag": 2, "delay": 0.75}, {"gain": 0.5, "lag": 2, "delay": 0.75}],
        ],
    },
    names={"input": ["valve (%)", "heater (%)"], "output": ["level (m)", "temperature (°C)"]},
    operating_point={"input": [50, 50], "output": [1, 40]},
    cost={"output": [400, 1], "move": 1},
    limits={"input": {"min": [10, 0], "max": 100}, "input_rate": {"min": -3, "max": 3}},
    setpoint=[1.4, 48],
)

random = np.random.default_rng(1)
history, settings = [np.array([1.0, 40.0])] * (PIPE + 1), np.array([50.0, 50.0])
outputs, decisions = [], []
with clqr.local_server() as server, clqr.connect(server.address) as client, client.session(plant) as session:
    for step, time in enumerate(np.arange(0, 100, SAMPLE_TIME)):
        measured = np.array([history[-1][0], history[-1 - PIPE][1] if step % 3 == 0 else np.nan])
        outputs.append(measured + random.normal(0, [0.002, 0.05]))
        decisions.append(session.step(output=outputs[-1], previous_input=settings))
        settings = decisions[-1].input
        history.append(solve_ivp(rise, (time, time + SAMPLE_TIME), history[-1], args=(settings,), rtol=1e-9).y[:, -1])

level, temperature = np.mean(history[-80:], axis=0)
print(f"means near the end: {level:.3f} m and {temperature:.2f} °C")
if len(sys.argv) > 1:
    clqr.plot.run(plant, outputs, decisions).savefig(sys.argv[1])
