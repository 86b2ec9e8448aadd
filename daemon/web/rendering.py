"""Templates to HTML. Everything that is put into one is escaped."""

from functools import cache, partial
from typing import Any
from urllib.parse import quote

from jinja2 import Environment, PackageLoader, StrictUndefined

from daemon.charts.document import badge
from daemon.web.movers import reading
from daemon.web.static_files import edition
from daemon.wording import alarm_status, counted


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("daemon.web"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.filters |= {"segment": partial(quote, safe=""), "status": alarm_status}
    environment.filters["reading"] = reading
    environment.globals |= {"badge": badge, "counted": counted, "edition": edition()}
    return environment


def render(template: str, **context: Any) -> str:
    return _environment().get_template(template).render(**context)
