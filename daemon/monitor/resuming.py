"""Which monitor takes a journal's next entry: one from a checkpoint, or one for a new site file."""

from daemon.monitor import codec, format_1
from daemon.monitor.carry_over import carry_over
from daemon.monitor.events import Output
from daemon.monitor.inputs import Start
from daemon.monitor.monitor import Monitor
from daemon.monitor.plan import Plan


def from_checkpoint(plan: Plan, content: bytes, at: float) -> Monitor:
    """Raises ValueError if none of it can be read."""
    if content[:1] == b"\x01":
        return format_1.restore(plan, content, at)
    return carry_over(plan, codec.unpack(content))


def under(plan: Plan, monitor: Monitor | None) -> Monitor:
    if monitor is None:
        return Monitor(plan)
    if monitor.plan.site_hash == plan.site_hash:
        return monitor
    successor = carry_over(plan, monitor.save())
    successor.note_lasting_change()  # their names may have
    successor.unrestored += monitor.unrestored
    return successor


def begin(monitor: Monitor, start: Start, compiled: bool = True) -> list[Output]:
    recalled = format_1.apply_start(monitor, start) if start.origins or start.mirror else []
    return recalled + monitor.apply(start, compiled)
