"""Equipment that speaks Modbus TCP."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from pymodbus.client import AsyncModbusTcpClient
from pymodbus.pdu import ModbusPDU

from clqr._bridge.tags import Equipment, Lost, NumberType, Reading, Refused, Tag

_TYPES = "int16", "uint16", "int32", "uint32", "float32", "float64"
_ADDRESS = re.compile(
    rf"(?P<bits>coil|discrete) +(?P<at>\d{{1,5}})"
    rf"|(?P<words>holding|input) +(?P<from>\d{{1,5}}) +(?:(?P<type>{'|'.join(_TYPES)})|bit +(?P<bit>1[0-5]|\d))",
    re.I,
)
_MOST_PER_READ = {"coil": 2000, "discrete": 2000, "holding": 125, "input": 125}
_EXCEPTIONS = {1: "illegal function", 2: "illegal address", 3: "illegal value", 4: "device failure", 6: "device busy"}
_NOT_THERE = {_EXCEPTIONS[1], _EXCEPTIONS[2]}
_GATEWAY_EXCEPTIONS = 10, 11

# No process has such values, but halves of two different floats often make them.
_LEAST_FLOAT, _LARGEST_FLOAT = 1e-30, 1e30


@dataclass(frozen=True)
class Place:
    table: str
    first: int
    """As on the wire, from 0."""
    type: NumberType
    bit: int | None = None
    """Of a register."""

    @property
    def count(self) -> int:
        return max(self.type.itemsize // 2, 1)

    @property
    def writable(self) -> bool:
        return self.table in ("coil", "holding") and self.bit is None


def place_of(address: str) -> Place | None:
    if not (match := _ADDRESS.fullmatch(address)):
        return None
    table, first = (match["bits"] or match["words"]).lower(), int(match["at"] or match["from"])
    place = Place(
        table, first, np.dtype((match["type"] or "bool").lower()), int(match["bit"]) if match["bit"] else None
    )
    return place if place.first + place.count <= 1 << 16 else None


def fault_of_address(address: str, written: bool) -> str:
    """Empty if it can serve."""
    if not (place := place_of(address)):
        return (
            "is not a Modbus address: write it as coil 3, discrete 3, holding 100 float32, input 7 int16 or "
            f"holding 9 bit 2. Addresses go from 0 to 65535, and the types are {', '.join(_TYPES)}"
        )
    return "cannot be written: use a coil or a whole holding register" if written and not place.writable else ""


def _runs(places: Sequence[Place]) -> Iterator[list[Place]]:
    """Those that one request can read. A gap may hold addresses that the device refuses, so none is bridged."""
    run: list[Place] = []
    for place in sorted(set(places), key=lambda place: (place.table, place.first)):
        joins = run and place.table == run[0].table and place.first <= max(one.first + one.count for one in run)
        if run and not (joins and place.first + place.count - run[0].first <= _MOST_PER_READ[place.table]):
            yield run
            run = []
        run.append(place)
    if run:
        yield run


def _exception_of(response: ModbusPDU) -> str:
    if not response.isError():
        return ""
    if response.exception_code in _GATEWAY_EXCEPTIONS:
        raise Lost("the gateway does not reach the device: check modbus.unit")
    return _EXCEPTIONS.get(response.exception_code, f"exception {response.exception_code}")


class Modbus(Equipment):
    def __init__(self, host: str, port: int, tags: Sequence[Tag], timeout: float, unit: int, high_first: bool) -> None:
        super().__init__(tags, timeout)
        self._host, self._port, self._unit = host, port, unit
        self._order = 1 if high_first else -1
        self._places = {tag: place for tag in tags if (place := place_of(tag.address))}
        self._client: AsyncModbusTcpClient | None = None
        self.types = {tag: place.type for tag, place in self._places.items()}
        self.read_only = {tag for tag in tags if fault_of_address(tag.address, written=True)}

    async def _open(self) -> None:
        # The bridge's own timeout comes first.
        self._client = AsyncModbusTcpClient(
            self._host, port=self._port, timeout=2 * self.timeout, retries=0, reconnect_delay=0
        )
        if not await self._client.connect():
            raise Lost("nothing takes the connection")
        for tag, reading in zip(self.tags, await self._read(self.tags), strict=True):
            if reading.fault in _NOT_THERE:
                self.unusable[tag] = (
                    f"the device answers {reading.fault!r}. Addresses count from 0, so 40001 is holding 0"
                )

    async def _close(self) -> None:
        client, self._client = self._client, None
        if client:
            client.close()

    def _line(self) -> AsyncModbusTcpClient:
        """pymodbus would connect again in silence, and so hide that the device has restarted."""
        if not (self._client and self._client.connected):
            raise Lost("the device has closed the connection")
        return self._client

    async def _read(self, tags: Sequence[Tag]) -> list[Reading]:
        readings: dict[Place, Reading] = {}
        for run in _runs([self._places[tag] for tag in tags]):
            readings |= await self._read_run(run)
        return [readings[self._places[tag]] for tag in tags]

    async def _read_run(self, run: list[Place]) -> dict[Place, Reading]:
        line, table, first = self._line(), run[0].table, run[0].first
        count = max(place.first + place.count for place in run) - first
        request = {
            "coil": line.read_coils,
            "discrete": line.read_discrete_inputs,
            "holding": line.read_holding_registers,
            "input": line.read_input_registers,
        }[table]
        response = await request(first, count=count, device_id=self._unit)
        if (fault := _exception_of(response)) and len(run) == 1:
            return {run[0]: Reading(fault=fault)}
        if fault:  # One bad address must not spoil its neighbours.
            return {place: (await self._read_run([place]))[place] for place in run}
        cells = response.bits if table in ("coil", "discrete") else response.registers
        if len(cells) < count:
            raise Lost(f"the device sent {len(cells)} values for {count}")
        return {place: self._decode(place, cells[place.first - first :][: place.count]) for place in run}

    def _decode(self, place: Place, cells: Sequence[int]) -> Reading:
        if place.type.kind == "b":
            return Reading(int(cells[0]) >> (place.bit or 0) & 1)
        value = float(np.array(cells[:: self._order], ">u2").view(place.type.newbyteorder(">"))[0])
        if 0 < abs(value) < _LEAST_FLOAT or _LARGEST_FLOAT < abs(value) < np.inf:
            return Reading(value, "implausible: check the address and modbus.word_order")
        return Reading(value)

    async def _write(self, values: Mapping[Tag, np.generic]) -> None:
        for tag, value in values.items():
            line, place = self._line(), self._places[tag]
            if place.table == "coil":
                response = await line.write_coil(place.first, bool(value), device_id=self._unit)
            else:
                words = np.array([value], place.type.newbyteorder(">")).view(">u2").tolist()[:: self._order]
                response = await line.write_registers(place.first, words, device_id=self._unit)
            if fault := _exception_of(response):
                raise Refused(f"the write to {tag} was refused: {fault}", tag)
