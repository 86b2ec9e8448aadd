"""Say why a command's first run takes longer."""

from daemon.cli.console import err
from daemon.monitor.plan import Plan
from daemon.service.kernels import warm_up_on_all_cores


def prepare_kernels(plan: Plan) -> None:
    """Before any worker is forked, so that none compiles or loads them again."""
    note = "note: compiling the numerical kernels, which only the first run has to do"
    warm_up_on_all_cores(plan, lambda: err.print(note))
