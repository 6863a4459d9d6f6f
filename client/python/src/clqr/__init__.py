"""Client of clqr, the infinite-horizon constrained LQR service.

    client = clqr.connect("127.0.0.1:50051")
    reply = client.solve(clqr.Plant.load("toy.yaml"), [-4, -0.1])

`clqr.aio` has the same calls for asyncio, and `clqr.plot` draws plans and runs.
"""

from clqr import aio, plot
from clqr._client import Client, Session, connect
from clqr._connection import Tls
from clqr._errors import Error, InputError
from clqr._local import LocalServer, local_server
from clqr._plant import Plant
from clqr._results import (
    Decision,
    Design,
    Estimate,
    Filter,
    Law,
    LimitSide,
    OperatingPoint,
    Reply,
    SessionInfo,
    SessionSummary,
    Source,
    Status,
    Target,
    Violation,
)

__all__ = [
    "Client",
    "Decision",
    "Design",
    "Error",
    "Estimate",
    "Filter",
    "InputError",
    "Law",
    "LimitSide",
    "LocalServer",
    "OperatingPoint",
    "Plant",
    "Reply",
    "Session",
    "SessionInfo",
    "SessionSummary",
    "Source",
    "Status",
    "Target",
    "Tls",
    "Violation",
    "aio",
    "connect",
    "local_server",
    "plot",
]
