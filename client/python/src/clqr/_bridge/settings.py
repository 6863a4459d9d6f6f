"""The bridge's file, but for its variables. docs/bridge.md lists the keys."""

import ipaddress
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

from clqr._bridge import modbus, opcua
from clqr._bridge.security import Certificates, User
from clqr._bridge.tags import Equipment, Tag
from clqr._connection import ConnectOptions, Tls
from clqr._errors import InputError
from clqr._files.document import from_text
from clqr._files.field import Field, Origin
from clqr._files.text import cited, decode, printable, read_bytes
from clqr._plant import Plant

KINDS = "outputs", "states", "disturbances", "inputs"
_KEYS = (
    *("plant", "session", "server", "source", "security", "user", "modbus", "mode", "enable", "active", "heartbeat"),
    *(*KINDS, "max_bad_samples", "page", "record", "speed"),
)
_PORTS = {"opc.tcp": 4840, "modbus": 502}
_RECORD_MEGABYTES = 200


@dataclass(frozen=True)
class Address:
    host: str
    port: int

    @property
    def is_loopback(self) -> bool:
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return self.host == "localhost"

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def parse_address(text: str, port: int | None = None) -> Address | None:
    """HOST:PORT, or a port alone on loopback."""
    try:
        parts = urlsplit(f"//127.0.0.1:{text}" if text.isdigit() else f"//{text}")
        port = port if parts.port is None else parts.port
    except ValueError:
        return None
    return Address(parts.hostname, port) if parts.hostname and port is not None and parts.netloc else None


def at_least(field: Field, least: int, default: int) -> int:
    number = field.whole_number(1_000_000) if field else default
    if field and number < least:
        field.fail(f"must be at least {least}")
    return number


def positive(field: Field) -> float | None:
    if (number := field.number()) is not None and number <= 0:
        field.fail("must be above 0")
    return number


class Settings:
    """Making one raises InputError with the file and the line."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.tags: list[Tag] = []
        """All that have been read from the file so far."""
        self.warnings: list[str] = []
        with self.located():
            node = from_text(decode(read_bytes(path)))
            root = self.root = Field(node, Origin(path.parent, {}, "the bridge's file"), line=node.line)
            root.required("it needs a plant, a source, and the tags of the outputs and inputs").section(*_KEYS)
            self._read_source(root["source"])
            self.certificates = self._read_security(root["security"])
            self.user = self._read_user(root["user"])
            self._read_server(root["server"])
            self._read_handshake(root)
            self.max_bad_samples = at_least(root["max_bad_samples"], 1, 5)
            self.page = parse_address(root["page"].text().strip()) if root["page"] else None
            if root["page"] and not self.page:
                root["page"].fail("must be a port, or an address such as 127.0.0.1:8080")
            self._read_record(root["record"])
            self.speed = positive(root["speed"]) or 1.0
            if self.speed != 1 and not self.address.is_loopback:
                root["speed"].fail("is for a simulated PLC on this machine: remove it for real equipment")
            self.session = root["session"].text()
            if bool(root["plant"]) == bool(self.session):
                root["plant"].fail("must name a plant file, or session a session on the server: give one of the two")
            if self.session and not self.server:
                root["session"].fail("needs a server that keeps it, such as server: 127.0.0.1:50051")
            plant_file = self._file(root["plant"]) if root["plant"] else None
        self.plant = Plant.load(plant_file) if plant_file else None

    @contextmanager
    def located(self) -> Iterator[None]:
        try:
            yield
        except InputError as fault:
            raise fault.in_file(printable(os.fspath(self.path))) from None

    def tag(self, field: Field, written: bool = False, is_flag: bool = False) -> Tag:
        """An address, or one with its scaling."""
        scale = offset = None
        address = field
        if field.is_map():
            address = field.section("tag", "scale", "offset")["tag"].required("give the address that is scaled")
            scale, offset = field["scale"].number(), field["offset"].number()
            if scale == 0:
                field["scale"].fail("must not be 0")
        text = address.text().strip()
        if fault := modbus.fault_of_address(text, written) if self.is_modbus else opcua.fault_of_address(text):
            address.fail(f"is {cited(text)}, which {fault}")
        tag = Tag(field.name, text, field.line, written, scale or 1.0, offset or 0.0, is_flag)
        for other in self.tags:
            if written and other.written and self.overlap(tag, other):
                field.fail(f"is written to the same place as {other.field}")
        self.tags.append(tag)
        return tag

    def equipment(self, timeout: float) -> Equipment:
        """For when all the tags have been read."""
        if not self.is_modbus:
            return opcua.OpcUa(self.url, self.tags, timeout, self.certificates, self.user)
        with self.located():
            keys = self.root["modbus"].section("unit", "word_order")
            if any(place.count > 1 for tag in self.tags if (place := modbus.place_of(tag.address))):
                keys["word_order"].required("say high_first or low_first, since some tags take several registers")
            high_first = not keys["word_order"] or keys["word_order"].choice("high_first", "low_first") == "high_first"
            unit = keys["unit"].whole_number(255) if keys["unit"] else 1
        return modbus.Modbus(self.address.host, self.address.port, self.tags, timeout, unit, high_first)

    def overlap(self, one: Tag, other: Tag) -> bool:
        a, b = modbus.place_of(one.address), modbus.place_of(other.address)
        if a and b:
            return a.table == b.table and a.first < b.first + b.count and b.first < a.first + a.count
        return one.address == other.address

    def _file(self, field: Field) -> Path:
        return self.path.parent / field.required("give a file's name").text()

    def _secret(self, keys: Field, name: str) -> str | None:
        """From NAME_file or NAME_variable."""
        file, variable = keys[f"{name}_file"], keys[f"{name}_variable"]
        if file and variable:
            variable.fail(f"is given beside {name}_file: keep one of them")
        if variable:
            return os.environ.get(variable.text()) or variable.fail("names a variable that is empty or not set")
        if not file:
            return None
        try:
            secret = decode(read_bytes(self._file(file))).removesuffix("\n")
        except InputError as fault:
            file.fail(f"names a file that {fault}")
        return secret or file.fail("names an empty file")

    def _read_source(self, field: Field) -> None:
        self.url = field.required("give opc.tcp://HOST:4840 or modbus://HOST:502").text().strip()
        scheme, _, rest = self.url.partition("://")
        if "@" in rest:
            field.fail("must hold no user or password: give those under user")
        address = parse_address(rest, _PORTS[scheme]) if scheme in _PORTS and not rest.isdigit() else None
        self.address = address or field.fail(
            f"must be opc.tcp://HOST:PORT or modbus://HOST:PORT, not {cited(self.url)}"
        )
        self.url = f"{scheme}://{self.address}{''.join(rest.partition('/')[1:])}"
        self.is_modbus = scheme == "modbus"
        for key in ("security", "user") if self.is_modbus else ("modbus",):
            if self.root[key]:
                self.root[key].fail(f"is not for a source that starts with {scheme}://, so remove it")

    def _read_security(self, field: Field) -> Certificates | None:
        if not self.is_modbus and not self.address.is_loopback:
            field.required("give server_certificate, certificate and key under it, or say security: none")
        if not field or field.is_word("none"):
            return None
        keys = "server_certificate", "certificate", "key"
        return Certificates(*(self._file(field.section(*keys)[key]) for key in keys))

    def _read_user(self, field: Field) -> User | None:
        if not field:
            return None
        if field["password"]:
            field["password"].fail("must not stand in this file: use password_file or password_variable")
        field.section("name", "password_file", "password_variable")
        if not self.certificates and not self.address.is_loopback:
            field.fail("needs security with certificates, or anyone on the way could read the password")
        password = self._secret(field, "password") or field.fail("needs password_file or password_variable")
        return User(field["name"].required("give the user's name").text(), password)

    def _read_server(self, field: Field) -> None:
        self.connect_options = ConnectOptions()
        if not field.is_map():
            self.server = field.text().strip()
            return
        files = "ca", "certificate", "key"
        field.section("address", "tls", "name", *files, "token_file", "token_variable")
        self.server = field["address"].required("give HOST:PORT").text().strip()
        ca, certificate, key = (self._file(field[key]) if field[key] else None for key in files)
        asked = field["tls"] and field["tls"].choice("true", "false") == "true"
        if asked or ca or certificate or key or field["name"]:
            self.connect_options["tls"] = Tls(ca, certificate, key, field["name"].text() or None)
        self.connect_options["token"] = (self._secret(field, "token") or "").strip() or None

    def _read_handshake(self, root: Field) -> None:
        self.controls = bool(root["mode"]) and root["mode"].choice("advise", "control") == "control"
        if self.controls:
            root["enable"].required("in mode control, give the tag by which the plant asks for control")
        self.enable = self.tag(root["enable"], is_flag=True) if root["enable"] else None
        self.active = self.tag(root["active"], written=True) if root["active"] else None
        self.heartbeat = self.tag(root["heartbeat"], written=True) if root["heartbeat"] else None
        if self.controls and not self.heartbeat:
            self.warnings.append("there is no heartbeat, so the plant cannot tell if the bridge dies")

    def _read_record(self, field: Field) -> None:
        file = field.section("file", "megabytes")["file"] if field.is_map() else field
        self.record = self._file(file) if field else None
        self.record_bytes = int(1e6 * (positive(field["megabytes"]) or _RECORD_MEGABYTES))
