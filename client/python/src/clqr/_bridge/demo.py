"""clqr-plc run, and clqr-bridge --demo: the simulated PLC alone, and with a bridge and an operator."""

import asyncio
import logging
import os
import tempfile
from pathlib import Path

import numpy as np

from clqr import aio
from clqr._bridge.program import run_bridge
from clqr._bridge.settings import Settings
from clqr._bridge.simulated_plant import SimulatedPlant
from clqr._bridge.simulated_plc import BEAT, ENABLE, SimulatedPlc
from clqr._errors import InputError
from clqr._local import local_server
from clqr._plant import Plant

log = logging.getLogger("clqr.plc")

COLUMN = Path(__file__).with_name("column.yaml")
GAIN, NOISE = 1.1, 0.01

_DEMO_PERIOD = 0.25  # Seconds.
_SAMPLES_BEFORE_CONTROL = 10
_SAMPLES_PER_SETPOINT = 80


async def _simulate(plant: Plant, gain: float, noise: float) -> SimulatedPlant:
    with local_server() as server:
        async with aio.connect(server.address) as client:
            return SimulatedPlant(plant, await client.validate(plant), gain, noise)


async def run_plc(
    path: Path, port: int, speed: float, gain: float, noise: float, bridge_file: Path | None, stop: asyncio.Event
) -> None:
    plant = Plant.load(path)
    plc = SimulatedPlc(plant, await _simulate(plant, gain, noise), speed)
    async with plc.running(port):
        if bridge_file and bridge_file.exists():
            log.info("%s is there already, and is left as it is", bridge_file)
        elif bridge_file:
            text = plc.bridge_file(os.path.relpath(path, bridge_file.parent), page="127.0.0.1:8080", record="run.csv")
            bridge_file.write_text(text, encoding="utf-8")
        log.info("the simulated PLC is at %s, with a sample every %g s", plc.url, plc.period)
        await stop.wait()


async def run_demo(path: Path, port: int, page: str, stop: asyncio.Event) -> None:
    plant = Plant.load(path)
    if plant.sample_time is None:
        raise InputError("model.sample_time is missing: a PLC runs by the clock").in_file(str(path))
    process = await _simulate(plant, GAIN, NOISE)
    plc = SimulatedPlc(plant, process, speed=plant.sample_time / _DEMO_PERIOD)
    async with plc.running(port):
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder) / "bridge.yaml"
            file.write_text(plc.bridge_file(str(path.absolute()), mode="control", page=page), encoding="utf-8")
            settings = Settings(file)
        operator = asyncio.create_task(_operate(plc, plant, process))
        try:
            await run_bridge(settings, stop)
        finally:
            operator.cancel()


async def _operate(plc: SimulatedPlc, plant: Plant, process: SimulatedPlant) -> None:
    """Switches the controller on once, and then keeps changing the setpoints."""
    while plc.get(BEAT) < _SAMPLES_BEFORE_CONTROL:
        await asyncio.sleep(plc.period)
    await plc.set(ENABLE, True)
    random = np.random.default_rng(1)
    while True:
        wanted = process.point.output + process.output_reach * random.uniform(-1, 1, len(plant.output_names))
        for name, value in zip(plant.output_names, wanted.tolist(), strict=True):
            await plc.set(f"{name}.SP", float(f"{value:.3g}"))
        await asyncio.sleep(_SAMPLES_PER_SETPOINT * plc.period)
