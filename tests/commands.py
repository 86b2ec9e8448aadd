"""The `brinkwatch` command, run as a user runs it."""

import ctypes
import json
import os
import signal
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

from typer.testing import CliRunner

from daemon.cli.app import app
from daemon.store.database import FILE_NAME, Database
from daemon.store.store import Store
from tests.forking import Forked, needs_a_new_interpreter, run_forked
from tests.servers import PATIENCE_S, eventually

ROOT = Path(__file__).resolve().parents[1]
COMMAND = [sys.executable, "-m", "daemon"]


def brinkwatch(*arguments, status=0):
    done = run_forked([*map(str, arguments)], ROOT, timeout_s=300)
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    return done


def in_process(*arguments):
    """The command without a new interpreter's start. It raises what would exit with 1 or 2."""
    done = CliRunner().invoke(app, [*map(str, arguments)], catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.stdout


def obey_file_modes():
    """For a child process. Root, as which tests may run, gives up its right to ignore them."""
    drop_capability, override_file_modes = 24, 1
    ctypes.CDLL(None).prctl(drop_capability, override_file_modes, 0, 0, 0)


def json_lines(*arguments, **wanted):
    events = map(json.loads, brinkwatch(*arguments, "--json").stdout.splitlines())
    return [event for event in events if wanted.items() <= event.items()]


class Daemon:
    """`brinkwatch run` on a site of its own, named after its folder."""

    code, command = ROOT, COMMAND
    forks = "PYTEST_VERSION" in os.environ
    """A benchmark needs a daemon that starts, and takes memory, as a real one does."""

    def __init__(
        self,
        folder,
        broker,
        tables,
        influxdb=None,
        site_keys="",
        name=None,
        environment=None,
        options=(),
    ):
        folder.mkdir(exist_ok=True)
        self.folder, self.name, self.process = folder, name or folder.name, None
        self.environment, self.options = environment, options
        self.site = folder / "site.toml"
        text = f'[site]\nname = "{self.name}"\n{site_keys}\n[mqtt]\nurl = "{broker.url}"\n'
        if influxdb:
            text += f'[influxdb]\nurl = "{influxdb.url}"\ndatabase = "{self.name}"\n'
        self.site.write_text(text + tables)

    def __enter__(self):
        return self.start()

    def __exit__(self, *error):
        if self.process:
            self.kill()
        if error[0]:
            print(self.log)

    @property
    def log(self):
        path = self.folder / "log"
        return path.read_text() if path.exists() else ""

    def of(self, version):
        """Runs another version, such as an earlier release."""
        self.code, self.command = version.code, version.command
        return self

    def topic(self, *levels):
        return "/".join(("brinkwatch", self.name, *levels))

    def start(self, wait=True, **popen):
        connections = self.log.count("mqtt: connected")
        arguments, log = ["run", self.site, *self.options], self.folder / "log"
        if (
            self.forks
            and self.code == ROOT
            and not (popen or needs_a_new_interpreter(self.environment))
        ):
            self.process = Forked(arguments, ROOT, {2: log}, self.environment)
        else:
            with log.open("a") as file:
                self.process = subprocess.Popen(
                    [*self.command, *arguments],
                    stderr=file,
                    cwd=self.code,
                    env=self.environment,
                    **popen,
                )
        if wait:
            self.wait_for_log("mqtt: connected", connections + 1)
        return self

    def wait_for_log(self, words, times=1):
        def logged():
            assert self.process.poll() is None, self.log
            return self.log.count(words) >= times

        eventually(logged, repr(words))

    def stop(self):
        self.process.send_signal(signal.SIGTERM)
        status, self.process = self.process.wait(PATIENCE_S), None
        assert status == 0
        assert "Traceback" not in self.log

    def kill(self):
        self.process.kill()
        self.process.wait()
        self.process = None

    def trip(self, peer, name="a"):
        """Sends a movement that trips the rule `fast`."""
        now = time.time()
        readings = [{"time": now - 10, "value": 0}, {"time": now, "value": 5}]
        peer.publish(self.topic("data", name), readings)

    def status(self):
        return json.loads(brinkwatch("status", self.site, "--json").stdout)

    def ask(self, question):
        """A quick look into the store, for polling."""
        with closing(Database(self.folder / "data" / FILE_NAME, read_only=True)) as database:
            return question(Store(database))

    def wait_for_readings(self, count):
        def counted(store):
            return sum(tally.readings for tally in store.history.tallies().values()) >= count

        eventually(lambda: self.ask(counted), f"{count} readings")

    def wait_until_delivered(self):
        def idle(store):
            caught_up = store.journal.processed() == store.journal.end()
            return caught_up and not any(b.waiting for b in store.outbox.backlogs().values())

        eventually(lambda: self.ask(idle), "an empty outbox")
