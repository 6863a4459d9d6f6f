"""Puts a bridge together from its file, and runs it."""

import asyncio
import logging
from collections.abc import Iterator
from contextlib import AsyncExitStack, contextmanager

from clqr import aio
from clqr._bridge.board import Board, Events
from clqr._bridge.check import check
from clqr._bridge.cycle import Bridge, Cycle
from clqr._bridge.record import Recorder
from clqr._bridge.settings import Settings
from clqr._bridge.tags import Equipment, Refused
from clqr._bridge.variables import Variables
from clqr._bridge.web import serving
from clqr._errors import Error, InputError
from clqr._local import local_server
from clqr._plant import Plant

log = logging.getLogger("clqr.bridge")

# A request to the equipment may take so many sample times, within these seconds.
_TIMEOUT_SAMPLES = 3
_SHORTEST_TIMEOUT, _LONGEST_TIMEOUT = 1.0, 5.0

# The controller gets half of a sample time, and at most so many seconds.
_LONGEST_DEADLINE = 10.0

# Nothing starts the bridge's own server again but a new bridge.
_MISSES_OF_A_DEAD_SERVER = 10


async def _connect(settings: Settings, stack: AsyncExitStack) -> tuple[aio.Client, Plant]:
    address = settings.server or stack.enter_context(local_server()).address
    client = await stack.enter_async_context(aio.connect(address, **settings.connect_options))
    return client, settings.plant or (await client.get_session(settings.session)).plant


def _bind(settings: Settings, plant: Plant) -> tuple[Variables, Equipment, float]:
    """The last is the period in seconds."""
    if plant.sample_time is None:
        with settings.located():
            settings.root["session" if settings.session else "plant"].fail("has no model.sample_time: give it one")
    variables, period = Variables(settings, plant), plant.sample_time / settings.speed
    timeout = min(max(_TIMEOUT_SAMPLES * period, _SHORTEST_TIMEOUT), _LONGEST_TIMEOUT)
    return variables, settings.equipment(timeout), period


@contextmanager
def _refusals_located(settings: Settings) -> Iterator[None]:
    try:
        yield
    except Refused as refusal:
        line = refusal.tag.line if refusal.tag else settings.root["source"].line
        raise InputError(str(refusal), line).in_file(str(settings.path)) from None


async def run_check(settings: Settings) -> bool:
    async with AsyncExitStack() as stack:
        client, plant = await _connect(settings, stack)
        await client.validate(plant)
        variables, equipment, _ = _bind(settings, plant)
        with _refusals_located(settings):
            return await check(settings, variables, equipment)


async def run_bridge(settings: Settings, stop: asyncio.Event) -> None:
    async with AsyncExitStack() as stack:
        events = Events()
        log.addHandler(events)
        stack.callback(log.removeHandler, events)
        client, plant = await _connect(settings, stack)
        variables, equipment, period = _bind(settings, plant)
        deadline = min(period / 2, _LONGEST_DEADLINE)
        session = client.session(settings.session or plant, deadline=deadline, max_misses=settings.max_bad_samples)
        bridge = Bridge(settings, variables, equipment, await stack.enter_async_context(session), stop)
        for warning in settings.warnings:
            log.warning("%s", warning)
        if settings.page:
            bridge.listeners.append(board := Board(bridge, events))
            with settings.located():
                log.info("the page is at http://%s/", await stack.enter_async_context(serving(settings.page, board)))
        if settings.record:
            try:
                bridge.listeners.append(
                    stack.enter_context(Recorder(settings.record, settings.record_bytes, variables))
                )
            except OSError as fault:
                with settings.located():
                    settings.root["record"].fail(f"cannot be written: {fault.strerror}")
        if not settings.server:
            bridge.listeners.append(lambda cycle: _require_own_server(cycle, settings.max_bad_samples))
        with _refusals_located(settings):
            await bridge.run()


def _require_own_server(cycle: Cycle, max_bad_samples: int) -> None:
    if cycle.decision and cycle.decision.misses >= max_bad_samples + _MISSES_OF_A_DEAD_SERVER:
        raise Error(f"the bridge's own server does not answer: {cycle.decision.reason}")
