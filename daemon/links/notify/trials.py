"""Test messages, which prove a way before it is needed."""

from datetime import datetime, time, timedelta, tzinfo

from daemon.links.notify.contact import Contact
from daemon.monitor.events import AlarmEvent, Notification
from daemon.site.duty import moment_of, wall_clock
from daemon.version import VERSION

_LATEST_S = 3600.0  # a test that the daemon missed by more waits for the next day, not the night


def trial(now: float, contact: str, scheduled: bool = False) -> Notification:
    """For a person to see that the way works. Its level is the lowest, in case a machine acts."""
    who = "the gateway" if scheduled else "someone"
    alarm = AlarmEvent(
        time=now,
        asset=None,
        sensor=None,
        id=f"test{now:.0f}",
        seq=1,
        name="test",
        level="fault",
        cause="test",
        state="raised",
        active=True,
        acknowledged=False,
        message=f"{who} is testing that alarms reach you",
        action="Nothing",
        value=None,
        threshold=None,
        sensors=(),
        raised_at=now,
        received_at=now,
        site_hash="",
        version=VERSION,
    )
    return Notification(now, contact, "test", alarm, exercise=True)


def trial_is_due(contact: Contact, last: float | None, now: float, zone: tzinfo) -> bool:
    if not contact.test_every:
        return False
    if contact.test_at is None:
        return last is None or not 0 <= now - last < contact.test_every
    day = (wall_clock(now, zone) - contact.test_at).date()
    start = moment_of(datetime.combine(day, time()) + contact.test_at, zone)
    if not 0 <= now - start < _LATEST_S:
        return False
    if last is None or last > now:
        return True
    last_day = (wall_clock(last, zone) - contact.test_at).date()
    return day - last_day >= timedelta(seconds=contact.test_every)
