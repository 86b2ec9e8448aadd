"""The HTTP server and its routes."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from socket import socket
from time import monotonic

from aiohttp import web

from daemon.errors import InputError, OperationError
from daemon.links.backoff import Backoff
from daemon.links.http import cause_of
from daemon.links.tasks import until_first_ends
from daemon.store.by_sensor import BySensor
from daemon.web import api, orders, static_files
from daemon.web.access import Access, check_change
from daemon.web.backend import BACKEND, VISITOR, Backend
from daemon.web.listener import Listener, listen
from daemon.web.pages import history, overview, plots, report, sensors
from daemon.web.pages.scene import KEPT, Kept
from daemon.web.readers import READERS, Readers
from daemon.web.sign_in import PUBLIC, SignIn

log = logging.getLogger("brinkwatch")

_MAX_REQUEST_BYTES = 16_384
_WORTH_COMPRESSING_BYTES = 1000
_IDLE_S = 75.0
_COPY_EVERY_S, _SETTLED_AFTER_S, _REST_PER_WORK = 60.0, 600.0, 3
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; frame-ancestors 'none'; form-action 'self'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}
_NAME = "{target:[^/]+}"
ROUTES = [
    web.get("/", overview.page),
    web.get("/sensors", sensors.page),
    web.get("/sensors/{name:[^/]+}", plots.sensor_page),
    web.get("/assets/{name:[^/]+}", plots.asset_page),
    web.get("/plots", plots.comparison_page),
    web.get("/history", history.page),
    web.get("/report", report.page),
    web.get("/picture", static_files.picture),
    web.get("/static/{name}", static_files.serve),
    web.get("/{name:sign-in.(?:css|js)}", static_files.serve),
    web.get("/api/status", api.status),
    web.get("/api/alarms", api.alarms),
    web.get("/api/audit.csv", api.audit),
    web.post("/api/alarms/{target}/{action:ack|reset|shelve|unshelve}", orders.order),
    web.post(
        f"/api/sensors/{_NAME}/{{action:suspend|resume|renew|accept|void|unvoid|rezero|unrezero}}",
        orders.order,
    ),
    web.post(f"/api/assets/{_NAME}/{{action:window|raise|note}}", orders.order),
    web.post(f"/api/rotas/{_NAME}/{{action:swap}}", orders.order),
    web.get("/healthz", api.health),
    web.get("/metrics", api.metrics),
]
Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]


def build_app(access: Access, backend: Backend, listener: Listener) -> web.Application:
    sign_in = SignIn(access, backend.site_file.data_dir)

    @web.middleware
    async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
        if request.path not in PUBLIC:
            request[VISITOR] = await sign_in.admit(request)
            listener.note_use(request)
            if request.method not in ("GET", "HEAD"):
                check_change(request, request[VISITOR])
        return await handler(request)

    app = web.Application(middlewares=[guard, _answer], client_max_size=_MAX_REQUEST_BYTES)
    app[BACKEND], app[READERS] = backend, Readers(backend.store)
    app[KEPT], app[orders.UNDER_WAY] = Kept(backend.plan), {}
    app.on_response_prepare.append(_add_headers)
    app.add_routes(ROUTES)
    app.router.add_get("/sign-in", sign_in.form)
    app.router.add_post("/sign-in", sign_in.enter)
    app.router.add_post("/sign-out", sign_in.leave)
    return app


@web.middleware
async def _answer(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        response = await handler(request)
    except InputError as error:
        raise web.HTTPBadRequest(text=str(error)) from None
    except OperationError as error:
        raise web.HTTPServiceUnavailable(text=str(error)) from None
    if (
        isinstance(response, web.Response)
        and (response.content_length or 0) > _WORTH_COMPRESSING_BYTES
    ):
        response.enable_compression()
    return response


async def _add_headers(request: web.Request, response: web.StreamResponse) -> None:
    for name, value in _HEADERS.items():
        response.headers.setdefault(name, value)


async def serve_page(access: Access, backend: Backend) -> None:
    """A port that is taken is reported and tried again: it must not stop the alarms."""
    settings, backoff = access.settings, Backoff("web", backend.store.links.report, longest_s=10.0)
    listener, sockets = Listener(access.tls), list[socket]()
    app = build_app(access, backend, listener)
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=0.05, keepalive_timeout=_IDLE_S)
    await runner.setup()
    assert runner.server
    try:
        while not sockets:
            try:
                sockets = await asyncio.to_thread(listen, settings.host, settings.port)
            except OSError as error:
                await backoff.failed(f"cannot listen on {settings.listen}: {cause_of(error)}")
        await backoff.succeeded()
        await until_first_ends(listener.serve(sockets, runner.server), _copy_by_sensor(backend))
    finally:
        for each in sockets:
            each.close()
        await runner.cleanup()
        app[READERS].close()


async def _copy_by_sensor(backend: Backend) -> None:
    """Keeps long plots quick. They are right without it, so it gives way to everything."""
    writer, failure = backend.store.database, ""

    def copy() -> bool:
        with writer.reader() as reader:
            return BySensor(reader).copy_a_block(writer, backend.clock() - _SETTLED_AFTER_S)

    while True:
        began, more = monotonic(), False
        try:
            more = bool(writer.path) and await asyncio.to_thread(copy)
        except Exception as error:  # the monitor finds a full or damaged store by itself
            if failure != (failure := str(error)):
                log.warning("web: long plots will be slow: %s", failure)
        await asyncio.sleep(_REST_PER_WORK * (monotonic() - began) if more else _COPY_EVERY_S)
