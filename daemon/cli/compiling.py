"""Say why a command's first run takes longer."""

from functools import cache

from daemon.cli.console import err
from daemon.monitor.plan import Plan
from daemon.service.kernels import warm_up_on_all_cores


def prepare_kernels(plan: Plan) -> None:
    """Before any worker is forked, so that none compiles or loads them again."""
    warm_up_on_all_cores(plan, _say_once)


@cache
def _say_once() -> None:
    err.print("note: compiling the numerical kernels, which only the first run has to do")
