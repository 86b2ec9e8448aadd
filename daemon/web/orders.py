"""What the HTTP API does: operators' actions."""

import asyncio
from typing import cast

import msgspec
from aiohttp import web

from daemon.errors import InputError
from daemon.monitor.command_text import compose
from daemon.monitor.events import Answer
from daemon.monitor.inputs import Action, Command
from daemon.web.backend import BACKEND, VISITOR

_REMEMBERED = 256
UNDER_WAY = web.AppKey("under_way", dict[tuple[object, ...], "asyncio.Future[Answer]"])


class _Order(msgspec.Struct, forbid_unknown_fields=True, frozen=True):
    by: str = ""
    comment: str | None = None
    until: str | None = None
    override: bool = False
    since: str | None = msgspec.field(default=None, name="from")
    contact: str | None = None


async def order(request: web.Request) -> web.Response:
    backend, asked = request.app[BACKEND], request.match_info
    try:
        body = msgspec.json.decode(await request.read() or b"{}", type=_Order)
    except ValueError as error:
        keys = ", ".join(_Order.__struct_encode_fields__)
        raise InputError(f"the body must be an object with some of {keys}: {error}") from None
    action = cast(Action, "acknowledge" if asked["action"] == "ack" else asked["action"])
    command = compose(
        *(backend.clock(), action, asked["target"], request[VISITOR].name or body.by),
        *(body.comment, body.until, backend.site.site.zone, body.override),
        since=body.since,
        contact=body.contact,
    )
    answer = await _once(request, body, command)
    if answer.refusal:
        raise web.HTTPConflict(text=f"cannot {action}: {answer.refusal}")
    done = {"done": True} | ({"overridden": answer.overridden} if answer.overridden else {})
    return web.Response(body=msgspec.json.encode(done), content_type="application/json")


async def _once(request: web.Request, body: _Order, command: Command) -> Answer:
    """An order that is sent again under its Idempotency-Key gets the first one's answer."""
    backend, known = request.app[BACKEND], request.app[UNDER_WAY]
    if not (given := request.headers.get("Idempotency-Key")):
        return await backend.order(command)
    if (key := (given, request.path, command.by, body)) not in known:
        known[key] = asyncio.ensure_future(backend.order(command))
        for old in list(known)[:-_REMEMBERED]:
            del known[old]
    answer, done = known[key], False
    try:
        done = not (await asyncio.shield(answer)).refusal
    finally:
        if answer.done() and not done:  # nothing happened, so it may be tried again
            known.pop(key, None)
    return answer.result()
