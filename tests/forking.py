"""The command in a process of its own, forked from one that has the libraries loaded already.

Loading them takes most of a short command's time, and the suite gives hundreds.
"""

import multiprocessing
import os
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(["tests.preloaded"])


class Forked:
    """As much of `subprocess.Popen` as the tests use. `outputs` are files, by descriptor."""

    def __init__(self, arguments, cwd, outputs, environment=None):
        self._arguments = [*map(str, arguments)]
        settings = (self._arguments, cwd, dict(environment or os.environ), outputs)
        self._process = _CONTEXT.Process(target=_main, args=settings)
        self._process.start()
        self.pid = self._process.pid

    def poll(self):
        return self._process.exitcode

    def wait(self, timeout=None):
        self._process.join(timeout)
        if self._process.is_alive():
            self.kill()
            raise subprocess.TimeoutExpired(self._arguments, timeout)
        return self._process.exitcode

    def send_signal(self, number):
        if self.poll() is None:
            os.kill(self.pid, number)

    def kill(self):
        self.send_signal(signal.SIGKILL)


def needs_a_new_interpreter(environment):
    """Python and Numba read these when they start."""
    changed = (environment or os.environ).items() - os.environ.items()
    return any(name.startswith(("PYTHON", "NUMBA")) for name, _ in changed)


def run_forked(arguments, cwd, timeout_s):
    with tempfile.TemporaryDirectory() as folder:
        outputs = {1: Path(folder, "stdout"), 2: Path(folder, "stderr")}
        status = Forked(arguments, cwd, outputs).wait(timeout_s)
        texts = (path.read_text() for path in outputs.values())
        return subprocess.CompletedProcess(arguments, status, *texts)


def _main(arguments, cwd, environment, outputs):
    from daemon.cli import main

    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(environment)
    for descriptor, path in outputs.items():
        os.dup2(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_APPEND), descriptor)
    multiprocessing.set_start_method(None, force=True)
    sys.argv = ["brinkwatch", *arguments]
    main()
