import os
import signal

import pytest

from daemon.errors import OperationError
from daemon.monitor.batches.stretch import with_each_reading
from daemon.monitor.events import AlarmEvent, AssetEvent, Reading
from daemon.monitor.planning import plan_site
from daemon.replay import side_by_side
from daemon.replay.recording import Recording
from daemon.replay.shares import shares_of
from daemon.site.source import SiteSource
from sensors.times import CALENDAR
from tests.daemon.monitor.troubled_sites import troubled_site
from tests.sites import HEAD, sensor

pytestmark = pytest.mark.filterwarnings("ignore:.*use of fork")


@pytest.fixture(autouse=True)
def however_short(monkeypatch):
    monkeypatch.setattr(side_by_side, "FEWEST_READINGS", 0)


def replayed(seed, cores):
    plan, whole = troubled_site(seed, rows=600)
    size = len(whole.times)
    batches = [whole.only(slice(start, start + 1000)) for start in range(0, size, 1000)]
    span = whole.times[0], whole.times[-1]
    recording = Recording(plan.sensors, CALENDAR, *span, size, None, batches=lambda _: batches)
    with side_by_side.player(plan, recording, 0.0, cores) as play:
        outputs = list(with_each_reading(play(lambda count: None)))
    events = [each for each in outputs if not isinstance(each, Reading | AssetEvent)]
    return events, sorted(
        (each for each in outputs if type(each) is Reading), key=lambda r: r.sensor
    )


def test_assets_on_several_cores_give_the_events_of_one_monitor_in_its_order():
    names = set()
    for seed in range(4):
        events, readings = replayed(seed, cores=1)
        assert replayed(seed, cores=2) == (events, readings)
        names |= {each.name for each in events if isinstance(each, AlarmEvent)}
    assert {"network", "r0", "r1", "r2"} <= names


def test_a_stable_point_is_followed_on_each_core_that_needs_it():
    corrected = 'relative_to = ["rock"]'
    tables = sensor("rock") + sensor("a", corrected, "north") + sensor("b", corrected, "east")
    shares = shares_of(plan_site(SiteSource(HEAD + tables)), 8)
    assert [share.plan.forecast_only for share in shares] == [
        {"rock"},
        {"rock", "a"},
        {"rock", "b"},
    ]


def test_a_worker_that_is_killed_is_an_error_and_not_a_quiet_asset(monkeypatch):
    monkeypatch.setattr(
        side_by_side, "play_batches", lambda *_: os.kill(os.getpid(), signal.SIGKILL)
    )
    with pytest.raises(OperationError, match="try --cores 1"):
        replayed(20, cores=2)
