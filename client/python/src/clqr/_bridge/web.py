"""Serves the page. Nothing that it is sent changes anything."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.resources import files

from aiohttp import web

from clqr._bridge.board import Board
from clqr._bridge.settings import Address, parse_address
from clqr._errors import InputError

_FILES = {
    "/": ("index.html", "text/html"),
    "/page.css": ("page.css", "text/css"),
    "/page.js": ("page.js", "text/javascript"),
    "/trend.js": ("trend.js", "text/javascript"),
}
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'self'; img-src data:",
    "X-Content-Type-Options": "nosniff",
}


@asynccontextmanager
async def serving(address: Address, board: Board) -> AsyncIterator[Address]:
    """Gives the address with its port. Raises InputError if it cannot listen there."""
    folder = files("clqr._bridge") / "page"
    contents = {path: ((folder / name).read_bytes(), kind) for path, (name, kind) in _FILES.items()}

    async def answer(request: web.Request) -> web.Response:
        # A web site could otherwise point a name of its own at this machine, and have the browser read the page.
        asked = parse_address(request.host, 80)
        if address.is_loopback and not (asked and asked.is_loopback):
            raise web.HTTPForbidden(text="this page is for localhost")
        if request.path in contents:
            body, kind = contents[request.path]
            return web.Response(body=body, content_type=kind, charset="utf-8", headers=_HEADERS)
        try:
            since = int(request.query.get("since", "-1"))
        except ValueError:
            raise web.HTTPBadRequest(text="since must be a sample's number") from None
        return web.json_response(board.state(request.query.get("run", ""), since), headers=_HEADERS)

    application = web.Application()
    application.add_routes([web.get(path, answer) for path in (*_FILES, "/state.json")])
    runner = web.AppRunner(application, access_log=None, shutdown_timeout=1)
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, address.host, address.port).start()
        except OSError as fault:
            raise InputError(f"page cannot be served at {address}: {fault.strerror}") from None
        yield Address(address.host, runner.addresses[0][1])
    finally:
        await runner.cleanup()
