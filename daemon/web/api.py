"""What the HTTP API tells, the health check and the metrics."""

from collections.abc import Iterator, Mapping

import msgspec
from aiohttp import web

from daemon.monitor.events import SEVERITY, AssetEvent, as_dict
from daemon.store.audit import write_trail
from daemon.store.status import Status, gather_status
from daemon.web.backend import BACKEND
from daemon.web.downloads import csv_download
from daemon.web.readers import READERS


def _json(content: object) -> web.Response:
    return web.Response(body=msgspec.json.encode(content), content_type="application/json")


async def _status(request: web.Request) -> Status:
    site = request.app[BACKEND].site
    return await request.app[READERS].quick(lambda store: gather_status(site, store, True))


async def status(request: web.Request) -> web.Response:
    return _json((await _status(request)).as_dict() | {"trouble": request.app[BACKEND].trouble})


async def alarms(request: web.Request) -> web.Response:
    found = await request.app[READERS].quick(lambda store: store.history.open_alarms())
    return _json([as_dict(alarm) for alarm in found])


async def audit(request: web.Request) -> web.StreamResponse:
    return await csv_download(
        request, "audit.csv", lambda store, file: write_trail(file, store.audit.lines())
    )


async def health(request: web.Request) -> web.Response:
    trouble = request.app[BACKEND].trouble
    return web.Response(text=trouble or "ok", status=503 if trouble else 200)


async def metrics(request: web.Request) -> web.Response:
    backend = request.app[BACKEND]
    assets = await request.app[READERS].quick(lambda store: store.history.standing(AssetEvent))
    lines = _metrics(await _status(request), assets, watching=backend.trouble is None)
    return web.Response(text="".join(lines), headers={"Content-Type": "text/plain; version=0.0.4"})


def _metrics(found: Status, assets: list[AssetEvent], watching: bool) -> Iterator[str]:
    tallies, links = {name: found.tally(name) for name in found.site.sensors}, found.links()
    for key in ("readings", "late", "duplicates"):
        yield from _family(
            f"{key}_total", "sensor", {n: getattr(t, key) for n, t in tallies.items()}
        )
    times = {name: tally.last_time for name, tally in tallies.items() if tally.last_time}
    yield from _family("last_reading_timestamp_seconds", "sensor", times)
    yield from _family("asset_level", "asset", {a.asset or "": SEVERITY[a.level] for a in assets})
    yield from _family("outbox_waiting", "link", {n: b.waiting for n, (b, _) in links.items()})
    yield from _family("outbox_set_aside", "link", {n: b.set_aside for n, (b, _) in links.items()})
    yield from _family(
        "link_up", "link", {n: int(not trouble) for n, (_, trouble) in links.items()}
    )
    vitals = found.vitals() | {"rejects_total": found.rejects, "watching": int(watching)}
    for key in ("watching", "rejects_total", "unprocessed", "active_alarms", "store_bytes"):
        yield from _family(key, None, {"": vitals[key]})


def _family(name: str, label: str | None, values: Mapping[str, float]) -> Iterator[str]:
    yield f"# TYPE brinkwatch_{name} {'counter' if name.endswith('_total') else 'gauge'}\n"
    for key, value in values.items():
        quoted = key.replace('"', '\\"')  # names hold no backslash and no line break
        yield f"brinkwatch_{name}" + (f'{{{label}="{quoted}"}}' if label else "") + f" {value}\n"
