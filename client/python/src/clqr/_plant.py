"""A plant with its cost and limits."""

import copy
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from clqr._errors import InputError
from clqr._files.document import from_object, from_text
from clqr._files.field import Field, Origin
from clqr._files.labels import sizes_of
from clqr._files.plant_file import read_plant, write_keys
from clqr._files.text import decode, printable, read_bytes
from clqr._systems import StateSpace, common_time, names_of, time_of, transfer_keys
from clqr.v1 import options_pb2, plant_pb2

TimeUnit = Literal["seconds", "minutes", "hours"]
_SECONDS = {plant_pb2.TIME_UNIT_MINUTES: 60, plant_pb2.TIME_UNIT_HOURS: 3600}


class Plant:
    """A plant never changes; `replace` gives another. Making one checks its form, and the service checks the rest."""

    _message: plant_pb2.Plant
    _path: str | None = None
    _lines: Mapping[str, int | None] = {}

    def __init__(self, **keys: object) -> None:
        """From the keys of a plant file, with its shorthands. Values may be NumPy arrays, and None is null.

        Plant(model={"time": "discrete", "A": A, "B": B}, cost={"Q": 1, "R": 0.1}, limits={"input": {"max": 1}})
        """
        self._message = read_plant(Field(from_object(keys), Origin(Path(), {})))

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Plant":
        """From a plant file in YAML or JSON."""
        file = Path(path)
        shown = printable(os.fspath(path))
        origin = Origin(file.parent, {})
        try:
            root = from_text(decode(read_bytes(file)))
            message = read_plant(Field(root, origin, line=root.line))
        except InputError as fault:
            raise fault.in_file(shown) from None
        message.name = message.name or printable(file.stem)
        plant = cls.from_message(message)
        plant._path, plant._lines = shown, origin.lines
        return plant

    @classmethod
    def from_arrays(
        cls,
        A: ArrayLike,
        B: ArrayLike,
        C: ArrayLike | None = None,
        *,
        time: Literal["discrete", "continuous"],
        sample_time: float | None = None,
        Bd: ArrayLike | None = None,
        Dd: ArrayLike | None = None,
        input_delay: ArrayLike | None = None,
        time_unit: TimeUnit | None = None,
        **keys: object,
    ) -> "Plant":
        """From the model's matrices and the other keys of a plant file."""
        model = {"time": time, "time_unit": time_unit, "sample_time": sample_time, "input_delay": input_delay}
        return cls(model={**model, "A": A, "B": B, "C": C, "Bd": Bd, "Dd": Dd}, **keys)

    @classmethod
    def from_state_space(
        cls, system: StateSpace, *, sample_time: float | None = None, Bd: ArrayLike | None = None, **keys: Any
    ) -> "Plant":
        """From a model of python-control or SciPy, and the other arguments of `from_arrays`.

        A continuous model needs `sample_time`. A feedthrough is refused. python-control's labels become the names.
        """
        if not all(hasattr(system, part) for part in ("A", "B", "C", "D", "dt")):
            raise InputError(
                "model must be in state space: convert it with control.ss(system) or system.to_ss(), "
                "or use Plant.from_transfer_function"
            )
        if np.any(system.D):
            raise InputError("model.D is not zero, but the outputs must be y = C x, with no feedthrough")
        time, sample_time = time_of(system, sample_time)
        keys.setdefault("names", {kind: names_of(system, kind) for kind in ("state", "input", "output")})
        return cls.from_arrays(system.A, system.B, system.C, time=time, sample_time=sample_time, Bd=Bd, **keys)

    @classmethod
    def from_transfer_function(
        cls,
        system: object,
        *,
        sample_time: float | None = None,
        delay: ArrayLike = 0,
        disturbance: object = None,
        disturbance_delay: ArrayLike = 0,
        time_unit: TimeUnit | None = None,
        **keys: object,
    ) -> "Plant":
        """From a transfer function of python-control or SciPy, and the other keys of a plant file.

        `system` may also be a table of single ones, a row for each output, with None for no effect. `disturbance` is
        the same for the measured disturbances. A delay is one number, one for each column, or one for each entry.
        """
        model: dict[str, object] = {"time_unit": time_unit}
        model["transfer"], systems = transfer_keys(system, delay, "model.transfer")
        if disturbance is not None:
            model["disturbance_transfer"], more = transfer_keys(
                disturbance, disturbance_delay, "model.disturbance_transfer"
            )
            systems += more
        model["time"], model["sample_time"] = common_time(systems, sample_time)
        names = {"input": names_of(system, "input"), "output": names_of(system, "output")}
        keys.setdefault("names", {**names, "disturbance": names_of(disturbance, "input")})
        return cls(model=model, **keys)

    @classmethod
    def from_message(cls, message: plant_pb2.Plant) -> "Plant":
        plant = cls.__new__(cls)
        plant._message = copy.deepcopy(message)
        return plant

    def to_message(self) -> plant_pb2.Plant:
        return copy.deepcopy(self._message)

    def to_dict(self) -> dict[str, object]:
        """The keys of a plant file, as plain values that json.dump and yaml.safe_dump take."""
        return write_keys(self._message)

    def replace(self, **changes: object) -> "Plant":
        """A plant with these keys changed. Within a section, keys that are not named stay. None removes a key.

        plant.replace(setpoint=[6.5, None], limits={"input": {"min": 1, "max": 4}}) keeps the other limits.
        A key that is named is replaced whole, so give both min and max.
        """
        keys = self.to_dict()
        _put(keys, changes)
        return Plant(**keys)

    @property
    def name(self) -> str:
        return self._message.name

    @property
    def sample_time(self) -> float | None:
        """In seconds, whatever the model's unit of time."""
        model = self._message.model
        return model.sample_time * _SECONDS.get(model.time_unit, 1) or None

    @property
    def has_estimator(self) -> bool:
        """Whether samples carry outputs in place of the state."""
        return self._message.HasField("estimator") or bool(self._message.model.transfer)

    @property
    def state_names(self) -> list[str]:
        return sizes_of(self._message)[options_pb2.DIMENSION_STATE].all_names()

    @property
    def input_names(self) -> list[str]:
        return sizes_of(self._message)[options_pb2.DIMENSION_INPUT].all_names()

    @property
    def output_names(self) -> list[str]:
        return sizes_of(self._message)[options_pb2.DIMENSION_OUTPUT].all_names()

    @property
    def disturbance_names(self) -> list[str]:
        return sizes_of(self._message)[options_pb2.DIMENSION_DISTURBANCE].all_names()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Plant) and self._message == other._message

    def __repr__(self) -> str:
        measured = f"{len(self.state_names)} states" if self.state_names else f"{len(self.output_names)} outputs"
        return f"<Plant {self.name!r}: {measured}, {len(self.input_names)} inputs>"

    def _locate(self, fault: InputError) -> InputError:
        """Puts the file and the line before a fault that the service found.

        A field that the file lacks gets the line of the section that should hold it.
        """
        if self._path is None:
            return fault
        field = fault.field or ""
        while field and field not in self._lines:
            field = re.sub(r"(^|[.\[])[^.\[]*$", "", field)
        return InputError(str(fault), self._lines.get(field)).in_file(self._path)


def changed_fields(changes: Mapping[str, object]) -> list[str]:
    """The fields that Plant.replace changes, such as "limits.input"."""
    fields: list[str] = []
    for key, value in changes.items():
        if isinstance(value, Mapping) and key.lower() != "setpoint":  # That is keyed by the outputs' names.
            fields += [f"{key}.{inner}" for inner in value]
        else:
            fields.append(key)
    return fields


def _put(keys: dict[str, object], changes: Mapping[str, object], in_section: bool = False) -> None:
    for key, value in changes.items():
        spelling = next((known for known in keys if known.lower() == str(key).lower()), key)
        section = keys.get(spelling)
        if not in_section and isinstance(section, dict) and isinstance(value, Mapping):
            _put(section, value, in_section=True)
        else:
            keys[spelling] = value
