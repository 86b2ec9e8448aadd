"""How each sensor's clock stands to the gateway's, so that its fault can say what is wrong."""

from msgspec import Struct

from daemon.monitor.parts import Part
from daemon.site.quantities import describe_duration

_JITTER_S, _FASTEST_DRIFT = 10.0, 0.05
_WORTH_NAMING_S = 30.0
_DAY_S = 86400.0


class Lead(Struct, array_like=True):
    """Of a message's newest time over its arrival, in a run of messages in which that is steady."""

    at: float
    seconds: float
    first_at: float
    first_seconds: float
    messages: int = 1
    before: float | None = None
    """At the end of the steady run before."""
    has_stopped: bool = False


class LeadsState(Struct):
    leads: dict[str, Lead] = {}


class SensorClocks:
    def __init__(self) -> None:
        self.state = LeadsState()

    def hear(self, sensor: str, now: float, newest: float) -> None:
        lead, seconds = self.state.leads.get(sensor), newest - now
        if lead is None:
            self.state.leads[sensor] = Lead(now, seconds, now, seconds)
            return
        elapsed, change = now - lead.at, abs(seconds - lead.seconds)
        lead.has_stopped = elapsed > 1 and abs(newest - lead.at - lead.seconds) < 1e-3
        if change > _JITTER_S and change > _FASTEST_DRIFT * elapsed:
            lead.before = lead.seconds if lead.messages > 1 else lead.before
            lead.first_at, lead.first_seconds, lead.messages = now, seconds, 0
        lead.at, lead.seconds, lead.messages = now, seconds, lead.messages + 1

    def trouble(self, sensor: str) -> str | None:
        """A backlog is no trouble with a clock: its times catch up."""
        lead = self.state.leads.get(sensor)
        if lead is None or abs(lead.seconds) < _WORTH_NAMING_S:
            return None
        if lead.has_stopped:
            return "its clock has stopped"
        if lead.messages == 1 and lead.seconds < 0:
            return None
        stands = (
            f"{describe_duration(abs(lead.seconds))} {'ahead' if lead.seconds > 0 else 'behind'}"
        )
        drifted, span = lead.seconds - lead.first_seconds, lead.at - lead.first_at
        if drifted / lead.seconds > 0.5 and span > 0:
            rate = describe_duration(abs(drifted) * _DAY_S / span)
            return f"its clock drifts by {rate} a day, and is {stands}"
        if lead.before is not None and abs(step := lead.first_seconds - lead.before) > _JITTER_S:
            way = "forward" if step > 0 else "back"
            return f"its clock stepped {way} by {describe_duration(abs(step))}, and is {stands}"
        return f"its clock is {stands}"

    def part(self) -> Part:
        return Part(("sensor clocks",), self, LeadsState, by_sensor=("leads",))
