"""A plan, carried on under the law that follows it."""

import numpy as np

from clqr._arrays import Array
from clqr._results import Design, Reply, Status


def run_on(design: Design, reply: Reply, steps: int, settled: float) -> tuple[Array, Array, Array]:
    """The states, the inputs and the outputs, over up to so many steps. Only a whole and optimal plan is carried on.

    It stops sooner once every state is within the share `settled` of its largest distance from the target.
    """
    if reply.status != Status.OPTIMAL or len(reply.inputs) < reply.horizon or reply.states.shape[1] != len(design.A):
        return reply.states, reply.inputs, reply.outputs
    gain, target = reply.gain(design), reply.target
    states, inputs = list(reply.states - target.state), list(reply.inputs - target.input)
    largest = np.abs(states).max(axis=0)
    while len(inputs) < steps:
        inputs.append(gain @ np.concatenate([states[-1], inputs[-1]])[: gain.shape[1]])
        states.append(design.A @ states[-1] + design.B @ inputs[-1])
        largest = np.maximum(largest, abs(states[-1]))
        if settled and np.all(abs(states[-1]) <= settled * largest):
            break
    whole = np.array(states) + target.state
    later = target.output + (whole[len(reply.outputs) :] - target.state) @ design.C.T
    return whole, np.array(inputs) + target.input, np.vstack([reply.outputs.reshape(-1, len(design.C)), later])
