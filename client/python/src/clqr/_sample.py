"""A sample, from a call's arguments."""

from collections.abc import Sequence
from typing import Literal, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from clqr._errors import InputError
from clqr._files.plant_file import METHODS
from clqr._results import Reply, to_reply
from clqr.v1 import plant_pb2, sample_pb2


class SampleOptions(TypedDict, total=False):
    previous_input: ArrayLike | None
    setpoint: ArrayLike | Sequence[float | None] | None
    disturbance: ArrayLike | None
    method: Literal["auto", "afbs"] | None
    time_limit: float | None
    cold: bool
    plan_steps: int | None


def _numbers(field: str, values: object) -> list[float]:
    """A number, a list, or a matrix of one row or one column."""
    if values is None:
        return []
    try:
        array = np.asarray(values)
        if array.dtype.kind not in "iufO":
            raise TypeError
        array = array.astype(np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{field} must be a list of real numbers") from None
    if array.squeeze().ndim > 1:
        raise InputError(f"{field} has the shape {array.shape}, but must be a list")
    numbers: list[float] = array.ravel().tolist()
    return numbers


def _setpoint(values: object) -> plant_pb2.Setpoint | None:
    if values is None:
        return None
    entries = np.asarray(values, dtype=object)
    free = np.equal(entries, np.array(None))
    return plant_pb2.Setpoint(
        values=_numbers("setpoint", np.where(free, 0, entries)), free=free.ravel().tolist() if free.any() else []
    )


def make_sample(
    state: ArrayLike,
    *,
    previous_input: ArrayLike | None = None,
    setpoint: ArrayLike | Sequence[float | None] | None = None,
    disturbance: ArrayLike | None = None,
    method: Literal["auto", "afbs"] | None = None,
    time_limit: float | None = None,
    cold: bool = False,
    plan_steps: int | None = None,
) -> sample_pb2.Sample:
    if method is not None and method not in METHODS:
        raise InputError(f"method is {method!r}, but must be 'auto' or 'afbs'")
    if plan_steps is not None and not 0 <= plan_steps < 2**32:
        raise InputError(f"plan_steps is {plan_steps}, but must be a count of steps")
    return sample_pb2.Sample(
        state=_numbers("state", state),
        previous_input=_numbers("previous_input", previous_input),
        setpoint=_setpoint(setpoint),
        disturbance=_numbers("disturbance", disturbance),
        method=METHODS[method] if method else None,
        time_limit=time_limit,
        cold=cold,
        plan_steps=plan_steps,
    )


def checked_reply(message: sample_pb2.Reply) -> Reply:
    """Raises InputError if the server refused the sample."""
    if message.status == sample_pb2.STATUS_INVALID_SAMPLE:
        raise InputError(message.message)
    return to_reply(message)
