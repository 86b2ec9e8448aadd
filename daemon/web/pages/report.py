"""A period's report, from the page."""

from aiohttp import web

from daemon.store.store import Store
from daemon.web.pages.scene import Scene, respond
from daemon.web.periods import closed_period, with_offset
from daemon.web.picture import embedded_backdrop
from daemon.web.readers import READERS
from daemon.web.reports.period import period_report

_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'"


async def page(request: web.Request) -> web.Response:
    """Without a period, it asks for one."""
    if not any(request.query.get(key) for key in ("from", "to", "span")):
        return await respond(request, "report.html")

    def write(store: Store) -> tuple[str, str]:
        scene = Scene(request, store)
        period, zone = scene.period(), scene.plan.zone
        assert period
        ends = [with_offset(each, zone) for each in period.span]
        span = closed_period(ends[0], ends[1], zone, scene.now, ("from", "to"))
        backdrop = embedded_backdrop(scene.backend.site_file)
        document = period_report(scene.record, span, scene.now, backdrop)
        return f"report-{ends[0][:10]}-{ends[1][:10]}.html", document.html()

    name, text = await request.app[READERS].slowest(write)
    kind = "attachment" if "download" in request.query else "inline"
    headers = {"Content-Disposition": f'{kind}; filename="{name}"'}
    headers["Content-Security-Policy"] = _POLICY
    return web.Response(text=text, content_type="text/html", headers=headers)
