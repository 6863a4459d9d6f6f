"""clqr-bridge --check and --trust. Neither writes to the equipment."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from clqr._bridge import opcua, security
from clqr._bridge.settings import Settings
from clqr._bridge.tags import Equipment, Lost, Reading, Tag
from clqr._bridge.variables import Variables
from clqr._errors import InputError
from clqr._files.text import counted, printable

_TIMEOUT = 10.0


def print_table(rows: list[list[str]]) -> None:
    rows = [list(map(printable, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


@contextmanager
def _connecting(settings: Settings) -> Iterator[None]:
    try:
        yield
    except Lost as fault:
        raise Lost(f"cannot connect to {settings.url}: {fault}") from None


def _shown(tag: Tag, reading: Reading) -> str:
    raw = (reading.value - tag.offset) / tag.scale
    return f"{reading.value:.7g}" + ("" if (tag.scale, tag.offset) == (1, 0) else f" (raw {raw:.7g})")


async def check(settings: Settings, variables: Variables, equipment: Equipment) -> bool:
    """Prints every tag, and says whether all are good."""
    with _connecting(settings):
        await equipment.connect()
    try:
        readings = await equipment.read([tag for tag in settings.tags if tag not in equipment.unusable])
    finally:
        await equipment.close()
    for variable in variables:
        for key, signal in variable.signals.items():
            if signal.tag in readings:
                signal.take(readings[signal.tag])
                doubt = variable.doubt() if key == "value" else ""
                readings[signal.tag] = Reading(signal.shown, signal.fault or doubt)
    rows, faults = [["Key", "Tag", "Type", "Value", "Quality"]], []
    for tag in settings.tags:
        reading = readings.get(tag)
        fault = reading.fault if reading else equipment.unusable[tag]
        kind = equipment.types[tag].name if tag in equipment.types else "-"
        rows.append([tag.field, tag.address, kind, _shown(tag, reading) if reading else "-", fault or "good"])
        # A tag that is only written may have no value until then.
        if fault and not (tag.written and reading):
            faults.append(InputError(f"{tag}: {fault}", tag.line).in_file(str(settings.path)))
    print_table(rows)
    print(
        f"\n{counted(len(settings.tags), 'tag')} read, {len(faults) or 'none'} faulty. Nothing was written.", flush=True
    )
    for each in faults:
        print(printable(str(each)), file=sys.stderr)
    unwritable = (each.write for each in variables.inputs if each.write in equipment.read_only)
    for_later = [f"{tag} cannot be written, which mode control needs" for tag in unwritable if not settings.controls]
    for warning in settings.warnings + for_later:
        print(f"warning: {printable(warning)}", file=sys.stderr)
    return not faults


async def trust(settings: Settings) -> None:
    """Makes whichever of the files under `security` are missing."""
    if (files := settings.certificates) is None:
        with settings.located():
            settings.root["security"].fail(
                "must name server_certificate, certificate and key, which --trust then makes"
            )
    if not files.own.exists() and not files.key.exists():
        security.make_identity("clqr-bridge", files.own, files.key)
    print(f"The bridge's certificate is {files.own}: {security.describe(security.load_certificate(files.own))}")
    print("Add it to the server's trusted certificates.\n", flush=True)
    if not files.server.exists():
        with _connecting(settings):
            security.save_certificate(await opcua.fetch_certificate(settings.url, _TIMEOUT), files.server)
    print(f"The server's certificate is {files.server}: {security.describe(security.load_certificate(files.server))}")
    print("Compare that with what the server itself shows. If they differ, delete the file.")
