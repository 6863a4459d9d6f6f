"""Controls the nonlinear quadruple tank with a linear model, and ends on the setpoint all the same.

The tanks drain by Torricelli's law, and from 600 s on the first one leaks. The controller knows neither; `offset_free`
estimates the difference. This is Johansson's process at its minimum-phase point, as in ../quadruple-tank.yaml.

usage: python quadruple_tank.py [FIGURE.png]
"""

import sys

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import solve_ivp

import clqr

Array = NDArray[np.float64]

SAMPLE_TIME = 5.0  # s
AREAS = np.array([28.0, 32.0, 28.0, 32.0])  # cm²
OUTLETS = np.array([0.071, 0.057, 0.071, 0.057])  # cm²
GRAVITY = 981.0  # cm/s²
PUMPS = np.array([[0.7, 0], [0, 0.6], [0, 0.4], [0.3, 0]]) * [3.33, 3.35]  # cm³/s into each tank, per volt
DRAINS = np.array([[-1, 0, 1, 0], [0, -1, 0, 1], [0, 0, -1, 0], [0, 0, 0, -1]])  # The upper tanks feed the lower ones.
LEVELS, VOLTS = np.array([12.4, 12.7, 1.8, 1.4]), np.array([3.0, 3.0])  # The operating point.


def rise(time: float, levels: Array, volts: Array) -> Array:
    outflows = OUTLETS * np.sqrt(2 * GRAVITY * np.maximum(levels, 0))
    leak = np.array([0.8 if time >= 600 else 0, 0, 0, 0])
    rates: Array = (PUMPS @ volts + DRAINS @ outflows - leak) / AREAS
    return rates


plant = clqr.Plant.from_arrays(
    A=DRAINS * OUTLETS * np.sqrt(GRAVITY / (2 * LEVELS)) / AREAS[:, None],
    B=PUMPS / AREAS[:, None],
    C=np.eye(2, 4),
    time="continuous",
    sample_time=SAMPLE_TIME,
    name="quadruple tank",
    names={"input": ["pump 1 (V)", "pump 2 (V)"], "output": ["level 1 (cm)", "level 2 (cm)"]},
    operating_point={"state": LEVELS, "input": VOLTS},
    cost={"output": 1, "move": 1},
    limits={"input": {"min": 1, "max": 5}, "input_rate": {"min": -0.5, "max": 0.5}},
    setpoint=[15, 13],
    offset_free=0.3,
)

states, decisions, volts = [LEVELS], [], VOLTS
with clqr.local_server() as server, clqr.connect(server.address) as client, client.session(plant) as session:
    for time in np.arange(0, 1500, SAMPLE_TIME):
        decision = session.step(states[-1], previous_input=volts)
        volts = decision.input
        span = time, time + SAMPLE_TIME
        states.append(solve_ivp(rise, span, states[-1], args=(volts,), rtol=1e-9).y[:, -1])
        decisions.append(decision)

print(f"levels at the end: {states[-1][0]:.4f} cm and {states[-1][1]:.4f} cm")
if len(sys.argv) > 1:
    clqr.plot.run(plant, states, decisions).savefig(sys.argv[1])
