import pytest

from daemon.monitor.events import AlarmEvent
from tests.sites import sensor


def fault_of(site, lead):
    """Each minute the sensor sends a time that is `lead(minute)` seconds off."""
    for minute in range(400):
        site.wait(60)
        site.send("a", {"time": site.now + lead(minute), "value": minute})
        if alarms := site.of(AlarmEvent, sensor="a"):
            return alarms[0].message
    return None


@pytest.mark.parametrize(
    ("lead", "words"),
    [
        (lambda m: -3600 * (m > 5), "old times for 10 min: its clock stepped back by 1 h"),
        (lambda m: 7200 * (m > 5), "its clock stepped forward by 2 h, and is 2 h ahead"),
        (lambda m: 2.5 * m, "its clock drifts by 1 h a day, and is 5.4 min ahead"),
        (lambda m: -2.5 * m, "its clock drifts by 1 h a day, and is 10 min behind"),
        (lambda m: -60 * max(m - 5, 0), "its clock has stopped"),
    ],
)
def test_a_fault_names_what_is_wrong_with_the_sensor_s_clock(timeline, lead, words):
    assert words in fault_of(timeline(sensor("a")), lead)


def test_a_backlog_is_not_blamed_on_the_clock(timeline):
    assert "clock" not in fault_of(timeline(sensor("a")), lambda m: -86400 + 300 * m)
