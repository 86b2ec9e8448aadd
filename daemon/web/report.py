"""A replay as one self-contained HTML file, with the operator page's plots."""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from importlib.resources import files
from pathlib import Path

from daemon.errors import InputError
from daemon.monitor.events import AlarmEvent, ForecastEvent, Output
from daemon.monitor.plan import Plan
from daemon.store.database import Database
from daemon.store.history import History, Span
from daemon.store.recorder import Recorder
from daemon.web.chart import Chart
from daemon.web.plots import sensor_charts
from daemon.web.rendering import render
from daemon.wording import Wording

_OUTPUTS_AT_ONCE = 20_000
_MOST_ALARM_EVENTS = 1000
_SEGMENTS_IN_A_CLOSE_UP = 1.1


@contextmanager
def reporting(
    path: Path, title: str, plan: Plan, span: Span, wording: Wording, failure: float | None
) -> Iterator[Callable[[Output], None]]:
    """Gives a listener for the replay's outputs, and writes the report when the replay is over."""
    if not path.parent.is_dir() or path.is_dir():
        raise InputError(f"--report: {path} cannot be written; name a file in a folder that exists")
    pending: list[Output] = []
    finals: dict[str | None, ForecastEvent] = {}
    with tempfile.TemporaryDirectory() as folder, closing(Database(Path(folder, "db"))) as database:

        def listen(output: Output) -> None:
            pending.append(output)
            final = isinstance(output, ForecastEvent) and output.state == "final"
            if (
                final
                and isinstance(output, ForecastEvent)
                and (failure is None or output.time < failure)
            ):
                finals[output.sensor] = output
            if len(pending) == _OUTPUTS_AT_ONCE:
                _record(database, pending)

        yield listen
        _record(database, pending)
        history = History(database)
        sections = {
            name: _views(history, plan, name, span, finals.get(name), wording)
            for name in {**plan.listed, **plan.sensors}  # a vector's axes go last
        }
        alarms = history.latest_alarm_events(_MOST_ALARM_EVENTS)[::-1]
    page = render(
        "report.html",
        wording,
        title=title,
        plan=plan,
        span=span,
        failure=failure,
        sections=sections,
        finals=finals,
        alarms=alarms,
        cut=len(alarms) == _MOST_ALARM_EVENTS,
        bars=_bars(alarms, span),
        style=files("daemon.web").joinpath("static/style.css").read_text("utf-8"),
    )
    try:
        path.write_text(page, "utf-8")
    except OSError as error:
        raise InputError(f"--report: {path}: {error.strerror}") from None


def _record(database: Database, outputs: list[Output]) -> None:
    recorder = Recorder(database)
    with database.transaction():
        for output in outputs:
            recorder.add(0, output)
        recorder.finish()
    outputs.clear()


def _views(
    history: History,
    plan: Plan,
    name: str,
    span: Span,
    final: ForecastEvent | None,
    wording: Wording,
) -> dict[str, list[Chart]]:
    sensor = plan.sensors[name]
    views = {"The whole record": sensor_charts(history, name, sensor, span, wording)}
    if final and final.segment_start is not None:
        since = final.time - _SEGMENTS_IN_A_CLOSE_UP * (final.time - final.segment_start)
        if final.time - since < (span[1] - span[0]) / 2:
            close_up = sensor_charts(history, name, sensor, (since, final.time), wording)
            views["Up to the last final forecast"] = close_up
    return views


def _bars(alarms: list[AlarmEvent], span: Span) -> dict[tuple[str, str], list[tuple[float, float]]]:
    """For each alarm's level and name, when it was active: starts and widths in percent."""
    bars: dict[tuple[str, str], list[tuple[float, float]]] = {}
    for index, alarm in enumerate(alarms):
        if alarm.state == "raised":
            ends = (
                later.time for later in alarms[index:] if later.id == alarm.id and not later.active
            )
            start, end = (
                (t - span[0]) / (span[1] - span[0] or 1) for t in (alarm.time, next(ends, span[1]))
            )
            name = f"{alarm.sensor or alarm.asset or 'site'}: {alarm.name}"
            bars.setdefault((alarm.level, name), []).append(
                (100 * start, max(0.3, 100 * (end - start)))
            )
    return bars
