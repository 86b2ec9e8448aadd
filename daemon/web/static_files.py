"""The page's style, script, icon and picture. A browser keeps them, which spares a slow link."""

import hashlib
from functools import cache
from importlib.resources import files

from aiohttp import web

from daemon.charts.document import stylesheet
from daemon.web.backend import BACKEND
from daemon.web.picture import TYPES, picture_path

_SCRIPTS = ("live.js", "orders.js", "readout.js", "zoom.js", "plan.js", "sound.js")


@cache
def _files() -> dict[str, tuple[str, str]]:
    """Type and text, by name. The scripts go as one, for one round trip."""

    def text(name: str) -> str:
        return files("daemon.web").joinpath("static", name).read_text("utf-8")

    style = ("text/css", stylesheet("chart.css") + text("style.css"))
    return {
        "style.css": style,
        "sign-in.css": style,
        "sign-in.js": ("text/javascript", text("sign-in.js")),
        "live.js": ("text/javascript", "\n".join(map(text, _SCRIPTS))),
        "icon.svg": ("image/svg+xml", text("icon.svg")),
    }


@cache
def edition() -> str:
    """Changes with any of the files, and so gives them new addresses."""
    return hashlib.sha256(repr(_files()).encode()).hexdigest()[:10]


async def serve(request: web.Request) -> web.Response:
    if (found := _files().get(request.match_info["name"])) is None:
        raise web.HTTPNotFound
    lasting = {"Cache-Control": "private, max-age=31536000, immutable"}
    headers = lasting if request.query.get("edition") == edition() else {}
    return web.Response(text=found[1], content_type=found[0], headers=headers)


async def picture(request: web.Request) -> web.FileResponse:
    site_file = request.app[BACKEND].site_file
    if (path := picture_path(site_file.site.web, site_file.folder)) is None:
        raise web.HTTPNotFound(text="the site has no picture")
    headers = {"Cache-Control": "private, no-cache", "Content-Type": TYPES[path.suffix.lower()]}
    return web.FileResponse(path, headers=headers)
