"""What the HTTP API does: operators' actions."""

import asyncio
from typing import get_args

import msgspec
from aiohttp import web

from daemon.errors import InputError
from daemon.monitor.command_text import compose
from daemon.monitor.events import Answer
from daemon.monitor.inputs import Action, Command
from daemon.web.backend import BACKEND, VISITOR

_REMEMBERED = 256
_ACTIONS: dict[str, Action] = {"ack": "acknowledge", **{each: each for each in get_args(Action)}}
_ONLY_FOR = {
    "from_": ("void", "unvoid", "swap"),
    "since": ("void", "unvoid", "swap", "rezero", "unrezero", "note"),
    "to": ("void", "unvoid", "swap"),
    "at": ("rezero", "unrezero", "note"),
    "contact": ("swap",),
    "level": ("raise",),
    "message": ("raise",),
}
UNDER_WAY = web.AppKey("under_way", dict[tuple[object, ...], "asyncio.Future[Answer]"])


class _Order(msgspec.Struct, forbid_unknown_fields=True, frozen=True):
    by: str = ""
    comment: str | None = None
    until: str | None = None
    override: bool = False
    from_: str | None = msgspec.field(default=None, name="from")
    since: str | None = None
    to: str | None = None
    at: str | None = None
    contact: str | None = None
    level: str | None = None
    message: str | None = None

    def check(self, action: Action) -> None:
        for key, actions in _ONLY_FOR.items():
            if getattr(self, key) is not None and action not in actions:
                raise InputError(f"{key.rstrip('_')}: it is only for {', '.join(actions)}")
        for keys in (("from_", "since", "at"), ("to", "until")):
            if len(given := [key.rstrip("_") for key in keys if getattr(self, key)]) > 1:
                raise InputError(f"{given[0]}: give either this or {given[1]}")


async def order(request: web.Request) -> web.Response:
    backend, asked = request.app[BACKEND], request.match_info
    try:
        body = msgspec.json.decode(await request.read() or b"{}", type=_Order)
    except ValueError as error:
        keys = ", ".join(_Order.__struct_encode_fields__)
        raise InputError(f"the body must be an object with some of {keys}: {error}") from None
    if (action := _ACTIONS.get(asked["action"])) is None:
        raise web.HTTPNotFound(text="there is no such action")
    body.check(action)
    command = compose(
        *(backend.clock(), action, asked["target"], request[VISITOR].name or body.by),
        *(
            body.comment,
            body.until if body.to is None else body.to,
            backend.site.site.zone,
            body.override,
        ),
        since=next((each for each in (body.from_, body.since, body.at) if each is not None), None),
        contact=body.contact,
        level=body.level,
        message=body.message,
    )
    answer = await _once(request, body, command)
    if answer.refusal:
        raise web.HTTPConflict(text=f"cannot {action}: {answer.refusal}")
    said = {"done": True, "overridden": answer.overridden, "remark": answer.remark}
    done = {key: value for key, value in said.items() if value}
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
