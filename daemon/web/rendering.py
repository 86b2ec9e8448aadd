"""Templates to HTML. Everything that is put into one is escaped."""

from functools import cache, partial
from typing import Any
from urllib.parse import quote

from jinja2 import Environment, PackageLoader, StrictUndefined

from daemon.web import chart
from daemon.wording import Wording, alarm_status


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("daemon.web"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"segment": partial(quote, safe=""), "status": alarm_status}
    environment.globals["frame"] = chart
    return environment


def render(template: str, wording: Wording, **context: Any) -> str:
    draw = partial(chart.draw, wording=wording)
    return _environment().get_template(template).render(wording=wording, draw=draw, **context)
