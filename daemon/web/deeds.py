"""What people did to sensors, assets and rotas, as the audit trail has it."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from daemon.monitor.plan import Plan
from daemon.store.audit import ON_ASSETS, ON_SENSORS
from daemon.store.logbook import Entry
from daemon.wording import Wording

ACTIONS = (*ON_SENSORS, "window", "note", "swap")
"""A `raise` is told in the story of its alarm."""


class Deed(NamedTuple):
    at: float
    action: str
    """One of `ACTIONS`, "import", or "site" for a change of the site file."""
    subject: str
    asset: str | None = None
    sensor: str | None = None
    by: str | None = None
    comment: str | None = None
    since: float | None = None
    until: float | None = None
    contact: str | None = None

    @property
    def time(self) -> float:
        """A note belongs to the time that it is about."""
        return self.since if self.action == "note" and self.since is not None else self.at

    def words(self, wording: Wording) -> str:
        since, until = (wording.time(t) if t is not None else "" for t in (self.since, self.until))
        period = f"{f' from {since}' * bool(since)}{f' to {until}' * bool(until)}"
        swap = f"Rota {self.subject} given to {self.contact}{period}"
        what = {
            "suspend": f"{self.subject} taken out of service",
            "resume": f"{self.subject} returned to service",
            "renew": f"A new reference for {self.subject} asked for",
            "accept": f"The vibration of {self.subject} accepted as healthy",
            "void": f"Readings of {self.subject}{period} voided",
            "unvoid": f"Readings of {self.subject}{period} restored",
            "rezero": f"{self.subject} re-zeroed{f' at {since}' * bool(since)}",
            "unrezero": f"The re-zero of {self.subject} at {since} taken back",
            "import": f"History was imported from {self.subject}",
            "window": f"Work window until {until} declared" if until else "Work window ended",
            "note": "Note"
            + f", written {wording.time(self.at)}," * (abs(self.time - self.at) > 60),
            "swap": swap if self.contact else f"The swaps of rota {self.subject} withdrawn",
            "site": "The site file was changed",
        }[self.action]
        return f"{what} by {self.by}" if self.by else what


def deeds_in(entries: Iterable[Entry], plan: Plan) -> Iterator[Deed]:
    """Those that were not refused. A start under an unchanged site file is none."""
    in_force = None
    for _, (at, kind, subject, details) in entries:
        action = details.get("action")
        if kind == "site":
            if in_force not in (None, subject):
                yield Deed(at, "site", subject)
            in_force = subject
        elif kind == "import":
            yield Deed(at, kind, subject)
        elif action in ACTIONS and not details.get("refusal"):
            sensor = plan.renamed.get(subject, subject) if action in ON_SENSORS else None
            asset = plan.asset_of(sensor) if sensor and sensor in plan.sensors else None
            yield Deed(
                *(at, action, sensor or subject, subject if action in ON_ASSETS else asset, sensor),
                *(details.get(key) for key in ("by", "comment", "since", "until", "contact")),
            )
