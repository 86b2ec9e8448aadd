"""The site from above: each sensor's place, level, and direction of movement."""

import math
from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from markupsafe import Markup

from daemon.charts.svg import element
from daemon.charts.ticks import round_step
from daemon.monitor.events import SEVERITY, AlarmEvent
from daemon.monitor.plan import Plan
from daemon.site.contacts import Level
from daemon.site.quantities import describe_number
from daemon.web.movers import Mover

_MARGIN = 0.07
_TALLEST, _FLATTEST = 0.7, 0.3  # the height, in widths
_LONGEST_ARROW, _SHORTEST_ARROW = 44, 7  # pixels
_FEW = 30
_NAMED_MOVERS = 3
# The badges' shapes, so that colour only adds to them.
_SHAPES: dict[Level | None, str] = {
    "evacuate": "m0-3 5-5 3 3-5 5 5 5-3 3-5-5-5 5-3-3 5-5-5-5 3-3z",
    "warning": "m0-8 8 14h-16z",
    "watch": "m0-7 7 7-7 7-7-7z",
    "fault": "m-4-4h8v8h-8z",
    None: "m-3 0a3 3 0 1 0 6 0a3 3 0 1 0-6 0",
}


@dataclass(frozen=True)
class Backdrop:
    address: str
    extent: Sequence[float]


def sensor_levels(alarms: Iterable[AlarmEvent]) -> dict[str, Level]:
    """The highest among the alarms that rest on each."""
    ordered = sorted(alarms, key=lambda alarm: SEVERITY[alarm.level])
    return {name: a.level for a in ordered if a.cause != "blind" for name in a.sensors}


def site_plan(
    plan: Plan,
    movers: Sequence[Mover],
    levels: Mapping[str, Level],
    backdrop: Backdrop | None,
    link: Callable[[str], str] | None = None,
    only: Container[str] | None = None,
) -> Markup | None:
    """None if no sensor has a position. Markers keep their size however large it is drawn."""
    places = {name: s.position[:2] for name, s in plan.listed.items() if s.position}
    unplaced = len(plan.listed) - len(places)
    places = {name: place for name, place in places.items() if only is None or name in only}
    if not places:
        return None
    corners = [backdrop.extent[:2], backdrop.extent[2:]] if backdrop else []
    corners = corners if len(places) + unplaced == len(plan.listed) else []
    left, top, width, height = _bounds([*places.values(), *corners])

    def at(x: float, y: float) -> dict[str, str]:
        return {"x": f"{100 * (x - left) / width:.2f}%", "y": f"{100 * (top - y) / height:.2f}%"}

    by_name = {mover.name: mover for mover in movers if mover.name in places}
    planar = {name: mover for name, mover in by_name.items() if mover.in_plan}
    longest = max((math.hypot(*m.in_plan or ()) for m in planar.values()), default=0.0)
    fastest = [name for name, mover in by_name.items() if mover.is_clear][:_NAMED_MOVERS]
    markers = []
    for name in sorted(places, key=lambda name: (SEVERITY[levels.get(name)], name in fastest)):
        level, mover = levels.get(name), by_name.get(name)
        facts = [
            name,
            plan.asset_of(name),
            level,
            *((mover.moved, mover.direction) if mover else ()),
        ]
        named = len(places) <= _FEW or name in fastest
        parts = [
            element("title", " · ".join(filter(None, facts))),
            *(_arrow(planar[name], longest) if name in planar else ()),
            element("path", d=_SHAPES[level], class_=f"spot {level or 'normal'}"),
            element("text", name, x=9, y=-6, class_=None if named else "close"),
        ]
        content = [element("a", *parts, href=link(name))] if link else parts
        markers.append(element("svg", *content, **at(*places[name]), data_key=name))
    ground = []
    if backdrop:
        west, south, east, north = backdrop.extent
        size = {"width": f"{100 * (east - west) / width:.2f}%"}
        size["height"] = f"{100 * (north - south) / height:.2f}%"
        size |= at(west, north)
        ground.append(element("image", href=backdrop.address, preserveAspectRatio="none", **size))
    drawing = element(
        "div",
        element("svg", viewBox=f"0 0 1000 {1000 * height / width:.0f}", class_="extent"),
        element("svg", *ground, *_ruler(width), *markers, class_="markers", role="group"),
        class_="ground",
    )
    arrows = f" The longest arrow is {describe_number(longest)} mm in plan." * (longest > 0)
    note = f"✖ evacuate, ▲ warning, ◆ watch, ■ fault: the sensors that raised it.{arrows}"
    note += (
        f" {unplaced:,} without a position {'is' if unplaced == 1 else 'are'} not shown."
        * bool(unplaced)
    )
    return element(
        "figure",
        element("div", drawing, class_="window"),
        element("figcaption", note),
        class_="plan",
    )


def _bounds(points: Sequence[Sequence[float]]) -> tuple[float, float, float, float]:
    """Left, top, width and height."""
    (west, east), (south, north) = ((min(each), max(each)) for each in zip(*points, strict=True))
    width = max(east - west, (north - south) / _TALLEST) * (1 + 2 * _MARGIN) or 10.0
    height = max(north - south + 2 * _MARGIN * width * _TALLEST, _FLATTEST * width)
    return (west + east - width) / 2, (south + north + height) / 2, width, height


def _arrow(mover: Mover, longest: float) -> Iterator[Markup]:
    east, north = mover.in_plan or (0.0, 0.0)
    if (
        longest
        and (length := _LONGEST_ARROW * math.hypot(east, north) / longest) >= _SHORTEST_ARROW
    ):
        turn = f"rotate({-math.degrees(math.atan2(north, east)):.0f})"
        yield element("path", d=f"M0 0H{length:.0f}m-5-3 5 3-5 3", transform=turn, class_="arrow")


def _ruler(width: float) -> list[Markup]:
    length = round_step(width, 12)
    end = f"{2 + 100 * length / width:.2f}%"
    return [
        element("line", x1="2%", x2=end, y1="97%", y2="97%", class_="arrow"),
        element("text", f"{length:,g} plan units", x="2%", y="97%", dy=-6),
    ]
