"""The HTTP server and its routes."""

import asyncio
from collections.abc import Awaitable, Callable
from pathlib import Path

from aiohttp import web

from daemon.errors import InputError, OperationError
from daemon.links.backoff import Backoff
from daemon.links.http import cause_of
from daemon.web import api, pages
from daemon.web.access import Access
from daemon.web.backend import BACKEND, VISITOR, Backend
from daemon.web.readers import READERS, Readers

_MAX_REQUEST_BYTES = 16_384
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; frame-ancestors 'none'; form-action 'self'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


def build_app(access: Access, backend: Backend) -> web.Application:
    @web.middleware
    async def guard(
        request: web.Request, handler: Callable[[web.Request], Awaitable[web.StreamResponse]]
    ) -> web.StreamResponse:
        request[VISITOR] = access.admit(request)
        try:
            return await handler(request)
        except InputError as error:
            raise web.HTTPBadRequest(text=str(error)) from None
        except OperationError as error:
            raise web.HTTPServiceUnavailable(text=str(error)) from None

    async def add_headers(request: web.Request, response: web.StreamResponse) -> None:
        response.headers.update(_HEADERS)

    app = web.Application(middlewares=[guard], client_max_size=_MAX_REQUEST_BYTES)
    app[BACKEND], app[READERS] = backend, Readers(backend.store)
    app.on_response_prepare.append(add_headers)
    app.add_routes(
        [
            web.get("/", pages.overview),
            web.get("/sensors/{name:[^/]+}", pages.sensor),
            web.static("/static", Path(__file__).with_name("static")),
            web.get("/api/status", api.status),
            web.get("/api/alarms", api.alarms),
            web.post("/api/alarms/{target}/{action:ack|reset|shelve|unshelve}", api.order),
            web.post("/api/sensors/{target:[^/]+}/{action:suspend|resume}", api.order),
            web.post("/api/assets/{target:[^/]+}/{action:window}", api.order),
            web.get("/api/audit.csv", api.audit),
            web.get("/healthz", api.health),
            web.get("/metrics", api.metrics),
        ]
    )
    return app


async def serve_page(access: Access, backend: Backend) -> None:
    """A port that is taken is reported and tried again: it must not stop the alarms."""
    settings, backoff = access.settings, Backoff("web", backend.store.links.report, longest_s=10.0)
    runner = web.AppRunner(build_app(access, backend), access_log=None, shutdown_timeout=0.05)
    await runner.setup()
    try:
        while True:
            listener = web.TCPSite(runner, settings.host, settings.port, ssl_context=access.tls)
            try:
                await listener.start()
                break
            except OSError as error:
                await listener.stop()
                await backoff.failed(f"cannot listen on {settings.listen}: {cause_of(error)}")
        await backoff.succeeded()
        await asyncio.Future()
    finally:
        await runner.cleanup()
        runner.app[READERS].close()
