"""Tell the demo's story in the terminal."""

import asyncio
import math
import signal
import tempfile
from pathlib import Path

from rich.text import Text

from daemon.cli.console import err, out
from daemon.cli.styles import style_of
from daemon.demo import scenario, stage
from daemon.links.tasks import until_first_ends
from daemon.monitor.events import Event, ForecastEvent
from daemon.service.process import start_logging
from daemon.service.service import Service
from daemon.service.setup import Setup
from daemon.site.loading import SiteFile
from daemon.wording import Highlights, Wording

_LEADING_SENSOR = "ext1"
_SHARE_LEFT_BETWEEN_LINES = 0.6


class _Narrator:
    def __init__(self, clock: stage.StoryClock) -> None:
        self.finished = asyncio.Event()
        self._clock, self._wording, self._highlights = clock, Wording(), Highlights()
        self._left_at_last_line = math.inf

    def cue(self, elapsed: float) -> None:
        if text := scenario.CUES.get(elapsed):
            self._line(elapsed, Text(f"[simulation] {text}", "bold cyan"))

    def tell(self, event: Event) -> None:
        elapsed, text = event.time - self._clock.start, self._wording.event(event)
        news = self._highlights.includes(event)
        if isinstance(event, ForecastEvent) and event.sensor == _LEADING_SENSOR:
            left = scenario.FAILURE_S - elapsed
            closer = left < _SHARE_LEFT_BETWEEN_LINES * self._left_at_last_line
            if event.state == "final" and elapsed > scenario.ONSET_S and (news or closer):
                news, self._left_at_last_line = True, left
                text += f"; truly {self._wording.duration(left)}"
            if elapsed >= scenario.END_S - scenario.STEP_S:
                self.finished.set()
        if news:
            self._line(elapsed, Text(text, style_of(event)))

    def _line(self, elapsed: float, text: Text) -> None:
        hours, minutes = divmod(round(elapsed / 60), 60)
        out.print(Text(f"{hours:2}:{minutes:02}  ", "dim") + text)


def show(speed: float, port: int, stay: bool, influxdb: dict[str, str]) -> None:
    start_logging(as_json=False, quiet=True)
    out.print("Brinkwatch demo. All data are SIMULATED; the daemon is the real one.", style="bold")
    with tempfile.TemporaryDirectory(prefix="brinkwatch-demo-") as folder:
        with err.status("Learning the healthy bridge, and compiling on the first run"):
            site_file, mqtt_port = stage.prepare(Path(folder), port or stage.free_port(), influxdb)
        asyncio.run(_run(site_file, mqtt_port, speed, stay))


async def _run(site_file: SiteFile, mqtt_port: int, speed: float, stay: bool) -> None:
    clock = stage.StoryClock(speed)
    narrator = _Narrator(clock)
    service = Service(Setup(site_file), narrator.tell, clock)
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, service.stop)

    async def story() -> None:
        await service.ready.wait()
        out.print(f"Twelve hours pass in {Wording().duration(scenario.END_S / speed)}.")
        if site_file.site.web:
            out.print(f"The operator page is at http://{site_file.site.web.listen}/\n")
        await stage.perform(site_file, clock, speed, narrator.cue)
        await narrator.finished.wait()
        out.print("\nThe simulation ends 10 min before its slope fails.", style="bold")
        if stay:
            out.print("The page stays up until you press Ctrl-C.")
        else:
            out.print("Next, `brinkwatch replay` a log of your own, or `brinkwatch init` a site.")
            service.stop()
        await asyncio.Future()

    async with stage.embedded_broker(mqtt_port):
        await until_first_ends(service.run(), story())
