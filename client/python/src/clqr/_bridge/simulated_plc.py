"""An OPC UA server with a simulated plant behind it, and the logic that a real PLC needs around the bridge."""

import asyncio
import logging
import math
import time
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager

import numpy as np
import yaml
from asyncua import Client, Server, ua

from clqr._arrays import Array
from clqr._bridge.simulated_plant import SimulatedPlant
from clqr._bridge.tags import Lost
from clqr._bridge.variables import ranges_of
from clqr._errors import InputError
from clqr._plant import Plant

log = logging.getLogger("clqr.plc")

NAMESPACE = "urn:clqr:simulated-plc"
ENABLE, ACTIVE, BEAT = "APC.Enable", "APC.Active", "APC.Beat"

_SCAN = 0.02  # Seconds.
_WATCHDOG_SAMPLES = 4
_SHORTEST_WATCHDOG = 2.0
_TYPES = {bool: ua.VariantType.Boolean, int: ua.VariantType.Int16, float: ua.VariantType.Float}
_LARGEST_FLOAT = 3e38


def _variant(value: float) -> ua.Variant:
    fits = not isinstance(value, float) or abs(value) < _LARGEST_FLOAT
    return ua.Variant(value if fits else math.nan, _TYPES[type(value)])


class SimulatedPlc:
    def __init__(self, plant: Plant, process: SimulatedPlant, speed: float) -> None:
        if plant.sample_time is None:
            raise InputError("model.sample_time is missing: a PLC runs by the clock")
        self._plant, self._process, self._speed = plant, process, speed
        self.period = plant.sample_time / speed
        self._server = Server()
        self._namespace = 0
        self.url = ""
        self._initial: dict[str, float] = {ENABLE: False, ACTIVE: False, BEAT: 0}
        self._keys: dict[str, dict[str, dict[str, str]]] = {}  # From kind, name and key of a bridge's file to a tag.
        self._beat, self._beat_at, self._was_active = 0.0, 0.0, False
        self._lay_out_tags()

    def _lay_out_tags(self) -> None:
        plant, point = self._plant, self._process.point
        for kind, names, rest in (
            ("output", plant.output_names, point.output),
            ("state", [] if plant.has_estimator else plant.state_names, point.state),
            ("disturbance", plant.disturbance_names, point.disturbance),
            ("input", plant.input_names, point.input),
        ):
            for name, value, (low, high) in zip(names, rest.tolist(), ranges_of(plant, kind, len(names)), strict=False):
                tags: dict[str, tuple[str, float]] = {"value": ("PV", value)}
                if kind == "input":
                    tags = {"value": ("SP", value), "write": ("RSP", value), "remote": ("Remote", True)}
                elif kind == "output":
                    tags["setpoint"] = "SP", value
                tags |= {
                    key: (key.title(), limit) for key, limit in (("min", low), ("max", high)) if math.isfinite(limit)
                }
                self._initial |= {f"{name}.{suffix}": first for suffix, first in tags.values()}
                self._initial |= {f"{name}.Fail": False} if kind in ("output", "state") else {}
                self._keys.setdefault(f"{kind}s", {})[name] = {
                    key: f"{name}.{suffix}" for key, (suffix, _) in tags.items()
                }

    def bridge_file(self, plant_path: str, **more: object) -> str:
        """A file for clqr-bridge, with all of this PLC's tags. The PLC must be running."""

        def address(tag: str) -> str:
            return f"ns={self._namespace};s={tag}"

        keys: dict[str, object] = {"plant": plant_path, "source": self.url, "mode": "advise"}
        keys |= {"enable": address(ENABLE), "active": address(ACTIVE), "heartbeat": address(BEAT)}
        for kind, group in self._keys.items():
            keys[kind] = {name: {key: address(tag) for key, tag in tags.items()} for name, tags in group.items()}
        keys |= {"speed": self._speed} if self._speed != 1 else {}
        return yaml.safe_dump(keys | more, sort_keys=False, allow_unicode=True)

    @asynccontextmanager
    async def running(self, port: int) -> AsyncIterator[None]:
        """On loopback only, as it has no security."""
        server = self._server
        await server.init()
        server.set_endpoint(f"opc.tcp://127.0.0.1:{port}")
        server.set_server_name("clqr's simulated PLC")
        server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
        self._namespace = await server.register_namespace(NAMESPACE)
        folder = await server.nodes.objects.add_folder(self._namespace, "Plant")
        for tag, value in self._initial.items():
            name = ua.QualifiedName(tag, self._namespace)
            await (await folder.add_variable(self._node(tag), name, _variant(value))).set_writable()
        try:
            await server.start()
        except OSError as fault:
            raise InputError(f"the simulated PLC cannot listen on port {port}: {fault.strerror}") from None
        assert server.bserver
        self.url = f"opc.tcp://127.0.0.1:{server.bserver.port}"
        scanning = asyncio.create_task(self._scan_for_ever())
        try:
            yield
        finally:
            scanning.cancel()
            await server.stop()

    def get(self, tag: str) -> float:
        value = self._server.read_attribute_value(self._node(tag)).Value
        return value.Value if value and isinstance(value.Value, int | float) else math.nan

    async def set(self, tag: str, value: float, good: bool = True) -> None:
        status = ua.StatusCode(ua.UInt32(ua.StatusCodes.Good if good else ua.StatusCodes.BadSensorFailure))
        await self._server.write_attribute_value(self._node(tag), ua.DataValue(_variant(value), StatusCode=status))

    def _node(self, tag: str) -> ua.NodeId:
        return ua.NodeId(ua.String(tag), ua.Int16(self._namespace))

    async def _scan_for_ever(self) -> None:
        due = time.monotonic()
        while True:
            await self._guard()
            if time.monotonic() >= due:
                due = max(due + self.period, time.monotonic())
                await self._run_one_sample()
            await asyncio.sleep(min(_SCAN, due - time.monotonic()))

    async def _guard(self) -> None:
        """What examples/plc/watchdog.st does."""
        if self.get(BEAT) != self._beat:
            self._beat, self._beat_at = self.get(BEAT), time.monotonic()
        timed_out = time.monotonic() - self._beat_at > max(_WATCHDOG_SAMPLES * self.period, _SHORTEST_WATCHDOG)
        if timed_out or (self._was_active and not self.get(ACTIVE)):
            if self.get(ENABLE):
                log.warning("the PLC clears %s: %s", ENABLE, "no heartbeat" if timed_out else "the bridge has let go")
            await self.set(ENABLE, False)
            await self.set(ACTIVE, False)
        self._was_active = bool(self.get(ACTIVE))
        names = self._plant.input_names
        for name, (low, high) in zip(names, ranges_of(self._plant, "input", len(names)), strict=True):
            if not (self.get(ENABLE) and self.get(f"{name}.Remote")):
                await self.set(f"{name}.RSP", self.get(f"{name}.SP"))
            elif self._was_active:
                await self.set(f"{name}.SP", min(max(self.get(f"{name}.RSP"), low), high))

    async def _run_one_sample(self) -> None:
        def values(names: list[str], suffix: str) -> Array:
            return np.array([self.get(f"{name}.{suffix}") for name in names])

        plant = self._plant
        disturbances = values(plant.disturbance_names, "PV")
        self._process.advance(values(plant.input_names, "SP"), disturbances)
        for kind, measured in zip(("states", "outputs"), self._process.measure(disturbances), strict=True):
            for name, value in zip(self._keys.get(kind, ()), measured.tolist(), strict=False):
                await self.set(f"{name}.PV", value, good=not self.get(f"{name}.Fail"))


async def operate(port: int, changes: Mapping[str, str]) -> list[list[str]]:
    """Sets tags of a running simulated PLC, as an operator would, and returns them all. It touches no other server."""
    client = Client(f"opc.tcp://127.0.0.1:{port}")
    try:
        await client.connect()
    except (OSError, asyncio.TimeoutError, ua.UaError):
        raise Lost(f"no simulated PLC answers on port {port}: start one with clqr-plc run") from None
    try:
        if NAMESPACE not in (namespaces := await client.get_namespace_array()):
            raise Lost(f"the server on port {port} is not a simulated PLC of clqr")
        folder = await client.nodes.objects.get_child(f"{namespaces.index(NAMESPACE)}:Plant")
        nodes = {str(node.nodeid.Identifier): node for node in await folder.get_children()}
        writes = []
        for tag, text in changes.items():
            if tag not in nodes:
                raise InputError(f"{tag} is not a tag; the tags are {', '.join(nodes)}")
            writes.append((nodes[tag], _parse(tag, text, await nodes[tag].read_data_type_as_variant_type())))
        for node, variant in writes:
            await node.write_value(variant)
        values = {tag: await node.read_data_value(raise_on_bad_status=False) for tag, node in nodes.items()}
        return [[tag, _shown(value)] for tag, value in values.items()]
    finally:
        await client.disconnect()


def _parse(tag: str, text: str, kind: ua.VariantType) -> ua.Variant:
    is_flag = kind == ua.VariantType.Boolean
    try:
        if is_flag:
            return _variant({"true": True, "1": True, "false": False, "0": False}[text.lower()])
        return _variant(float(text) if kind == ua.VariantType.Float else int(text) % 32768)
    except (KeyError, ValueError):
        raise InputError(f"{tag} takes {'true or false' if is_flag else 'a number'}, not {text!r}") from None


def _shown(value: ua.DataValue) -> str:
    content = value.Value.Value if value.Value else None
    return "bad" if content is None else str(content).lower() if isinstance(content, bool) else f"{content:.6g}"
