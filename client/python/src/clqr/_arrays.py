"""Conversions between NumPy arrays and the messages' lists and matrices."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from clqr.v1 import plant_pb2

Array = NDArray[np.float64]


def vector(values: Sequence[float], size: int = 0, absent: float = 0.0) -> Array:
    """The list as an array. An empty one stands for `size` entries of `absent`."""
    return np.array(values[:], dtype=np.float64) if len(values) else np.full(size, absent)


def matrix(message: plant_pb2.Matrix) -> Array:
    return vector(message.values).reshape(message.rows, message.columns)


def row(message: plant_pb2.Matrix, index: int) -> Array:
    return vector(message.values[index * message.columns : (index + 1) * message.columns])


def matrix_message(array: Array) -> plant_pb2.Matrix:
    return plant_pb2.Matrix(rows=array.shape[0], columns=array.shape[1], values=array.ravel().tolist())
