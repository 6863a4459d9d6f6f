"""The command lines of clqr-bridge and clqr-plc."""

import argparse
import asyncio
import importlib.util
import logging
import math
import signal
import sys
import time
from collections.abc import Awaitable, Callable
from pathlib import Path

import grpc

from clqr._errors import Error, InputError
from clqr._files.text import printable

_FAULTY, _BAD_INPUT, _UNREACHABLE = 1, 2, 3

_BRIDGE_EXAMPLES = """examples:
  clqr-bridge --demo               a simulated distillation column, with its page
  clqr-bridge bridge.yaml --check  read every tag once, and write nothing
  clqr-bridge bridge.yaml          run until Ctrl-C"""

_PLC_EXAMPLES = """examples:
  clqr-plc run column.yaml --speed 60 --bridge-file bridge.yaml
  clqr-plc set APC.Enable=true top.SP=96.5
  clqr-plc show"""


class _Lines(logging.Formatter):
    """One line for each record, whatever the names in it."""

    def format(self, record: logging.LogRecord) -> str:
        when = time.strftime("%Y-%m-%dT%H:%M:%S", time.gmtime(record.created))
        return f"{when}.{int(record.msecs):03}Z {record.levelname.lower()} {printable(record.getMessage())}"


def _run(program: str, work: Callable[[asyncio.Event], Awaitable[int]]) -> int:
    """The event is set by SIGTERM and SIGINT."""
    if not all(map(importlib.util.find_spec, ("aiohttp", "asyncua", "pymodbus"))):
        print(f"{program}: install clqr with its extra `bridge`, as in pip install 'WHEEL[bridge]'", file=sys.stderr)
        return _BAD_INPUT
    from clqr._bridge.tags import Lost, Refused

    handler = logging.StreamHandler()
    handler.setFormatter(_Lines())
    logging.getLogger("clqr").addHandler(handler)
    logging.getLogger("clqr").setLevel(logging.INFO)
    # Whatever the libraries log also fails a request, which is reported once and more clearly.
    logging.getLogger().addHandler(logging.NullHandler())
    logging.getLogger("pymodbus.logging").disabled = True

    async def main() -> int:
        loop, stop = asyncio.get_running_loop(), asyncio.Event()
        for number in signal.SIGINT, signal.SIGTERM:
            signal.signal(number, lambda *_: loop.call_soon_threadsafe(stop.set))
        return await work(stop)

    try:
        return asyncio.run(main())
    except (Error, Lost, Refused, OSError) as fault:
        print(f"{program}: {printable(str(fault))}", file=sys.stderr)
        is_input = isinstance(fault, InputError | OSError) or getattr(fault, "code", None) == grpc.StatusCode.NOT_FOUND
        return _BAD_INPUT if is_input else _UNREACHABLE


def _number(least: float, most: float, kind: type = float) -> Callable[[str], float]:
    def number(text: str) -> float:
        if not least <= (value := kind(text)) <= most:
            raise argparse.ArgumentTypeError(f"must be from {least:g} to {most:g}")
        return value  # type: ignore[no-any-return]

    return number


def bridge() -> int:
    parser = argparse.ArgumentParser(
        "clqr-bridge",
        description="Runs one control loop against a PLC or a DCS, over OPC UA or Modbus TCP.",
        epilog=_BRIDGE_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("file", nargs="?", type=Path, help="the bridge's file; with --demo, a plant file")
    task = parser.add_mutually_exclusive_group()
    task.add_argument("--check", action="store_true", help="print every tag with its type and quality; write nothing")
    task.add_argument("--trust", action="store_true", help="make the bridge's certificate, and fetch the server's")
    task.add_argument("--demo", action="store_true", help="run a simulated PLC, a bridge and its page")
    parser.add_argument("--page", metavar="ADDRESS", help="with --demo: the page's address (127.0.0.1:8080)")
    parser.add_argument("--plc-port", type=_number(0, 65535, int), metavar="N", help="with --demo: the PLC's (4840)")
    flags = parser.parse_args()
    if not flags.demo and not flags.file:
        parser.error("give the bridge's file, or try --demo")
    if not flags.demo and (flags.page or flags.plc_port is not None):
        parser.error("--page and --plc-port are for --demo; otherwise the bridge's file gives page and source")

    async def work(stop: asyncio.Event) -> int:
        from clqr._bridge import check, demo, program
        from clqr._bridge.settings import Settings, parse_address

        if flags.demo:
            if not parse_address(page := flags.page or "127.0.0.1:8080"):
                raise InputError("--page must be a port, or an address such as 127.0.0.1:8080")
            await demo.run_demo(
                flags.file or demo.COLUMN, 4840 if flags.plc_port is None else flags.plc_port, page, stop
            )
        elif flags.trust:
            await check.trust(Settings(flags.file))
        elif flags.check:
            return 0 if await program.run_check(Settings(flags.file)) else _FAULTY
        else:
            await program.run_bridge(Settings(flags.file), stop)
        return 0

    return _run(parser.prog, work)


def plc() -> int:
    parser = argparse.ArgumentParser(
        "clqr-plc",
        description="A simulated PLC with a plant behind it, which speaks OPC UA on this machine.",
        epilog=_PLC_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    commands = parser.add_subparsers(dest="command", required=True)
    run = commands.add_parser("run", help="run until Ctrl-C")
    run.add_argument("plant", type=Path, help="a plant file, whose model is simulated")
    run.add_argument("--speed", type=_number(1e-6, 1e6), default=1, help="so many times faster than life (1)")
    run.add_argument("--gain", type=_number(-1e3, 1e3), help="the inputs' true effect over the model's (1.1)")
    run.add_argument("--noise", type=_number(0, math.inf), help="as a share of a step test's response (0.01)")
    run.add_argument("--bridge-file", type=Path, metavar="FILE", help="write a file for clqr-bridge, unless it exists")
    change = commands.add_parser("set", help="set tags, as an operator would")
    change.add_argument("changes", nargs="+", metavar="TAG=VALUE")
    for command in run, change, commands.add_parser("show", help="print every tag"):
        command.add_argument("--port", type=_number(0, 65535, int), default=4840, help="on 127.0.0.1 (4840)")
    flags = parser.parse_args()

    async def work(stop: asyncio.Event) -> int:
        from clqr._bridge import check, demo, simulated_plc

        if flags.command == "run":
            gain, noise = (
                (demo.GAIN if flags.gain is None else flags.gain),
                (demo.NOISE if flags.noise is None else flags.noise),
            )
            await demo.run_plc(flags.plant, flags.port, flags.speed, gain, noise, flags.bridge_file, stop)
        elif flags.command == "show":
            check.print_table(await simulated_plc.operate(flags.port, {}))
        elif all("=" in change for change in flags.changes):
            await simulated_plc.operate(flags.port, dict(change.rsplit("=", 1) for change in flags.changes))
        else:
            raise InputError("write each change as TAG=VALUE, such as APC.Enable=true")
        return 0

    return _run(parser.prog, work)
