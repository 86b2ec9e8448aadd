"""The daemon as a process: its log and its signals."""

import asyncio
import ctypes
import gc
import logging
import resource
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from daemon.escaping import printable_json
from daemon.monitor.events import AlarmEvent, Event, as_dict
from daemon.service.service import Service
from daemon.service.setup import Setup
from daemon.version import VERSION
from daemon.wording import Highlights, Wording, printable
from sensors.times import rfc3339

log = logging.getLogger("brinkwatch")

_MOST_THREADS, _OPEN_FILES = 128, 8192


class _Lines(logging.Formatter):
    def __init__(self, as_json: bool) -> None:
        super().__init__()
        self._as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        time, level = rfc3339(round(record.created, 3)), record.levelname.lower()
        trace = self.formatException(record.exc_info) if record.exc_info else None
        if not self._as_json:
            line = f"{rfc3339(int(record.created))} {level:7} {printable(record.getMessage())}"
            return f"{line}\n{trace}" if trace else line
        entry = {"time": time, "level": level, "message": record.getMessage()}
        extras = {"event": getattr(record, "event", None), "traceback": trace}
        return printable_json(entry | {k: v for k, v in extras.items() if v})


def start_logging(as_json: bool, quiet: bool = False) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_Lines(as_json))
    logging.basicConfig(level=logging.WARNING, handlers=[handler])
    log.setLevel(logging.WARNING if quiet else logging.INFO)
    # The link reports a lost connection once; the client library would at every attempt.
    logging.getLogger("mqtt").setLevel(logging.CRITICAL)


def _allow_more_files() -> None:
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, min(_OPEN_FILES, hard)), hard))


def _keep_no_spare_memory() -> None:
    """glibc would keep what each thread has ever used, and every large block, for later."""
    mmap_threshold, most_arenas = -3, -8
    with suppress(OSError, AttributeError):  # other C libraries may not have this
        set_option = ctypes.CDLL(None).mallopt
        set_option(mmap_threshold, 256 << 10)
        set_option(most_arenas, 1)


async def serve(setup: Setup) -> None:
    highlights, wording = Highlights(), Wording()

    def log_event(event: Event) -> None:
        if highlights.includes(event):
            raised = isinstance(event, AlarmEvent) and event.state == "raised"
            level = logging.WARNING if raised else logging.INFO
            log.log(level, "%s", wording.event(event), extra={"event": as_dict(event)})

    service = Service(setup, log_event)
    # A thread waits this long for the interpreter after each system call, while the monitor works.
    sys.setswitchinterval(0.002)
    # The monitor's objects live long and form few cycles, so looking for them often is waste.
    gc.freeze()
    gc.set_threshold(20_000, 20, 20)
    _keep_no_spare_memory()
    _allow_more_files()
    loop = asyncio.get_running_loop()
    # Looking up a name and connecting to a broker block a thread of the pool that commits, too.
    loop.set_default_executor(ThreadPoolExecutor(_MOST_THREADS))
    loop.add_signal_handler(signal.SIGTERM, service.stop)
    loop.add_signal_handler(signal.SIGINT, service.stop)
    loop.add_signal_handler(signal.SIGHUP, service.reload)
    log.info("Brinkwatch %s starts on %s", VERSION, setup.site.site.name)
    await service.run()
    log.info("stopped cleanly")
