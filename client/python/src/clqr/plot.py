"""Figures of a plan and of a run. They need matplotlib: pip install "clqr[plot]"."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from clqr._arrays import Array, matrix, vector
from clqr._errors import InputError
from clqr._files.labels import sizes_of
from clqr._input_limits import bounds_of
from clqr._plant import Plant
from clqr._preview import held, preview_message, rows_of
from clqr._results import Decision, Design, Reply
from clqr._run_on import run_on
from clqr._sample import Values, in_order
from clqr.v1.options_pb2 import DIMENSION_OUTPUT, DIMENSION_STATE

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

__all__ = ["plan", "run"]

_PANELS_PER_COLUMN = 6


def plan(
    plant: Plant, reply: Reply, design: Design | None = None, preview: Mapping[str, object] | None = None
) -> "Figure":
    """The planned outputs and inputs, with the target and the limits.

    With the plant's design, a whole and optimal plan goes on under its law until the plant has settled. With the
    sample's preview, the moving setpoints and limits are drawn too.
    """
    if len(reply.inputs) == 0:
        raise InputError("plan_steps was 0, so the reply holds no plan to draw")
    states, inputs, outputs = reply.states, reply.inputs, reply.outputs
    if design is not None:  # Not so far that the plan itself would be hard to see.
        states, inputs, outputs = run_on(design, reply, max(100, 3 * len(inputs)), settled=0.01)
    if reply.estimate is None:
        outputs = _outputs_at(plant, states)
    figure, _ = _draw(plant, outputs, inputs, np.tile(reply.target.output, (len(states), 1)), [])
    _draw_preview(figure, plant, preview, len(inputs))
    figure.suptitle(f"{plant.name or 'Plan'}: {reply.status}, horizon {reply.horizon}", parse_math=False)
    return _with_legend(figure)


def run(
    plant: Plant,
    states: ArrayLike | Sequence[Values],
    decisions: Sequence[Decision],
    preview: Mapping[str, object] | None = None,
) -> "Figure":
    """A closed loop, from what each step measured and the decision that it returned.

    Shows the outputs with their targets, the inputs, the limits, the horizon and the iterations, and marks the inputs
    that came from no reply. With an estimator, `states` holds the measured outputs, and the estimates are drawn
    too. There may be one more measurement than decisions. `preview` holds the setpoints and limits of the whole run,
    as a preview does from its first step.
    """
    rows: object = [row for _, row in states.iterrows()] if hasattr(states, "iterrows") else states
    if isinstance(rows, Sequence):
        size = sizes_of(plant.to_message())[DIMENSION_OUTPUT if plant.has_estimator else DIMENSION_STATE]
        rows = [in_order(row, lambda: size) for row in rows]
    measured = np.asarray(rows, dtype=np.float64)
    if measured.ndim != 2 or not decisions or len(measured) - len(decisions) not in (0, 1):
        raise InputError(f"states has the shape {measured.shape}, but needs a row for each of {len(decisions)} steps")
    replies = [decision.reply for decision in decisions]
    unknown = np.full(len(plant.output_names), np.nan)
    targets = np.array([reply.target.output if reply else unknown for reply in replies])
    inputs = np.array([decision.input for decision in decisions])
    effort = [
        (name, np.array([getattr(reply, name) if reply else np.nan for reply in replies]))
        for name in ("horizon", "iterations")
    ]
    if plant.has_estimator and measured.shape[1] != len(unknown):
        raise InputError(f"states has {measured.shape[1]} columns, but needs the {len(unknown)} measured outputs")
    outputs = measured if plant.has_estimator else _outputs_at(plant, measured)
    figure, input_panels = _draw(plant, outputs, inputs, targets, effort)
    if plant.has_estimator:
        estimates = np.array([reply.estimate.output if reply and reply.estimate else unknown for reply in replies])
        for panel, values in zip(figure.axes, estimates.T, strict=False):
            panel.plot(np.arange(len(values)) * (plant.sample_time or 1), values, color="C4", lw=1, label="estimate")
    missed = np.flatnonzero([reply is None for reply in replies])
    if missed.size:
        for panel, values in zip(input_panels, inputs.T, strict=True):
            panel.plot(missed * (plant.sample_time or 1), values[missed], "x", color="C1", label="no reply")
    _draw_preview(figure, plant, preview, len(inputs))
    figure.suptitle(plant.name or "Run", parse_math=False)
    return _with_legend(figure)


def _output_matrix(plant: Plant) -> Array:
    model = plant.to_message().model
    return matrix(model.c) if model.c.values else np.eye(len(plant.output_names), model.a.rows)


def _outputs_at(plant: Plant, states: Array) -> Array:
    point, c = plant.to_message().operating_point, _output_matrix(plant)
    offset = vector(point.output) - c @ vector(point.state, c.shape[1]) if point.output else 0
    return states @ c.T + offset


def _draw(
    plant: Plant, outputs: Array, inputs: Array, targets: Array, others: list[tuple[str, Array]]
) -> tuple["Figure", list["Axes"]]:
    """A panel for each output, each input and each other series. Returns the inputs' panels too."""
    message = plant.to_message()
    c = _output_matrix(plant)
    # A panel would magnify an output that is nothing but rounding.
    outputs = np.where(np.all(abs(outputs) < 1e-12 * abs(outputs).max(), axis=0), 0, outputs)
    time = np.arange(len(inputs) + 1) * (plant.sample_time or 1)
    names = [*plant.output_names, *plant.input_names, *(name for name, _ in others)]
    figure, panels = _panels(names, "time (s)" if plant.sample_time else "step")

    output_limits = bounds_of(message.limits.output, len(c))
    state_limits = bounds_of(message.limits.state, c.shape[1])
    for index, values in enumerate(outputs.T):
        panel = panels[index]
        panel.plot(time[: len(values)], values, "." if np.isnan(values).any() else "-", color="C0")
        panel.step(time[: len(targets)], targets[:, index], "--", where="post", color="0.35", lw=1, label="target")
        limits = [side[index] for side in output_limits]
        if len(seen := np.flatnonzero(c[index])) == 1:  # An output of one state has that state's limits too.
            offset = _outputs_at(plant, np.zeros(c.shape[1]))[index]
            limits += [offset + c[index, seen[0]] * side[seen[0]] for side in state_limits]
        _draw_limits(panel, limits)

    input_panels = panels[outputs.shape[1] :][: inputs.shape[1]]
    input_limits = bounds_of(message.limits.input, inputs.shape[1])
    for index, panel in enumerate(input_panels):
        panel.stairs(inputs[:, index], time, baseline=None, color="C2", lw=1.5)
        _draw_limits(panel, [side[index] for side in input_limits])

    for panel, (_, values) in zip(panels[len(panels) - len(others) :], others, strict=True):
        panel.stairs(values, time, baseline=None, color="0.2")
    return figure, input_panels


def _draw_preview(figure: "Figure", plant: Plant, preview: Mapping[str, object] | None, steps: int) -> None:
    tables = preview_message(preview or {}, sizes_of(plant.to_message()))
    outputs = figure.axes[: len(plant.output_names)]
    inputs = figure.axes[len(outputs) :][: len(plant.input_names)]
    limited = [(tables.limits.output, outputs), (tables.limits.input, inputs)]
    if not plant.to_message().model.c.values:  # The outputs are the states.
        limited.append((tables.limits.state, outputs))
    lines = [(table, panels, "limit", "C3") for bounds, panels in limited for table in (bounds.min, bounds.max)]
    time = np.arange(steps + 1) * (plant.sample_time or 1)
    for table, panels, label, colour in [(tables.setpoint, outputs, "setpoint", "0.1"), *lines]:
        rows = np.broadcast_to(held(rows_of(table), len(time), np.nan), (len(time), len(panels)))
        for index, (panel, values) in enumerate(zip(panels, rows.T, strict=True)):
            if np.isfinite(values).any() and not (table.free and table.free[index]):
                panel.step(time, values, ":", where="post", color=colour, label=label)


def _panels(names: list[str], time_label: str) -> tuple["Figure", list["Axes"]]:
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError('clqr.plot needs matplotlib: pip install "clqr[plot]"') from error
    columns = min(math.ceil(len(names) / _PANELS_PER_COLUMN), 4)
    rows = math.ceil(len(names) / columns)
    figure = pyplot.figure(figsize=(3.5 + 3.5 * columns, 1 + 1.3 * rows), layout="constrained")
    panels: list[Axes] = []
    for index, name in enumerate(names):
        column, row = divmod(index, rows)
        panel = figure.add_subplot(rows, columns, row * columns + column + 1, sharex=panels[0] if panels else None)
        panel.set_ylabel(name, parse_math=False)
        panel.grid(alpha=0.25)
        if row == rows - 1 or index == len(names) - 1:
            panel.set_xlabel(time_label)
        else:
            panel.tick_params(labelbottom=False)
        panels.append(panel)
    figure.align_ylabels()
    return figure, panels


def _draw_limits(panel: "Axes", limits: list[float]) -> None:
    """Leaves out limits so far away that showing them would flatten the curve."""
    low, high = panel.get_ylim()
    for limit in limits:
        if low - 2 * (high - low) <= limit <= high + 2 * (high - low):
            panel.axhline(limit, color="C3", linestyle=":", label="limit")
    panel.autoscale(axis="y")


def _with_legend(figure: "Figure") -> "Figure":
    lines = {str(line.get_label()): line for panel in figure.axes for line in panel.get_lines()}
    shown = [lines[label] for label in ("setpoint", "target", "estimate", "limit", "no reply") if label in lines]
    figure.legend(handles=shown, loc="outside lower center", ncols=len(shown), frameon=False)
    return figure
