"""Takes an LQR design from python-control, and matches its gain until a limit binds.

A cart is to be brought back to its mark. From nearby, the input is exactly that of `dlqr`. From further away, `dlqr`
asks for more force than the motor has, and the optimal plan keeps the limits on force and speed instead.

usage: python lqr_design.py [FIGURE.png]
"""

import sys

import control
import numpy as np

import clqr

names = ["position (m)", "speed (m/s)"]
cart = control.ss([[0, 1], [0, -0.1]], [[0], [1]], np.eye(2), 0, states=names, outputs=names, inputs=["force (N)"])
sampled = cart.sample(0.1)
Q, R = np.diag([10, 1]), 0.5
gain, _, _ = control.dlqr(sampled, Q, R)

plant = clqr.Plant.from_state_space(
    sampled,
    name="cart",
    cost={"Q": Q, "R": R},
    limits={"input": {"min": -1, "max": 1}, "state": {"min": [None, -0.8], "max": [None, 0.8]}},
)

with clqr.local_server() as server, clqr.connect(server.address) as client:
    print("position        dlqr        clqr  horizon")
    for position in 0.05, 0.2, 0.5, 3:
        reply = client.solve(plant, [position, 0])
        print(f"{position:8} {-(gain @ [position, 0])[0]:11.7f} {reply.input[0]:11.7f} {reply.horizon:8}")

if len(sys.argv) > 1:
    clqr.plot.plan(plant, reply).savefig(sys.argv[1])
