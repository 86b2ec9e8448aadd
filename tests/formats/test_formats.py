"""What users stored with a release opens, whole, in every later one. Never change a fixture."""

import lzma
from pathlib import Path

import pytest

from daemon.monitor.events import AlarmEvent, ForecastEvent, RiskEvent
from daemon.service.engine import Engine
from daemon.store.database import FILE_NAME, FORMAT
from daemon.store.store import open_store
from tests.commands import json_lines
from tests.formats.story import FAILURE_S, HELD_BACK, RECORD, reading
from tests.sites import fast, sensor
from tests.timeline import EPOCH, Timeline

HERE = Path(__file__).parent


@pytest.fixture(params=range(1, FORMAT + 1))
def data_dir(request, tmp_path):
    fixture = HERE / f"store-{request.param}.db.xz"
    (tmp_path / FILE_NAME).write_bytes(lzma.decompress(fixture.read_bytes()))
    return tmp_path


def test_a_stored_site_goes_on_from_its_checkpoint(data_dir):
    with open_store(data_dir) as store:
        (evacuation,) = [a for a in store.history.open_alarms() if a.level == "evacuate"]
        assert (evacuation.acknowledged, evacuation.comment) == (True, "on my way")
        assert store.history.standing(RiskEvent)
        assert store.outbox.next("influxdb", 1)[1][0].startswith(b"alarm,")
        assert {line.kind for line in store.audit.lines()} == {"site", "alarm", "command"}

        store.journal.append([reading("a", *point) for point in RECORD[-HELD_BACK:]])
        Engine.resumed(store).drain()
        tally = store.history.tallies()["a"]
        assert (tally.readings, tally.late, tally.rejects) == (len(RECORD), 0, 1)
        (forecast,) = [f for f in store.history.standing(ForecastEvent) if f.sensor == "a"]
        assert forecast.t_f == pytest.approx(EPOCH + FAILURE_S, abs=5)
        assert forecast.segment_start < EPOCH + RECORD[-HELD_BACK][0]
        alarms = {alarm.name: alarm for alarm in store.history.open_alarms()}
        assert (alarms["collapse"], alarms["moved"].state) == (evacuation, "raised")


def test_a_stored_journal_replays(data_dir):
    assert json_lines("replay", data_dir / FILE_NAME, type="alarm", name="collapse")


def test_mirrored_alarms_are_recalled():
    site = Timeline(sensor("a") + fast("evacuate"))
    site.start(sensor("a") + fast("evacuate"), mirror=(HERE / "alarms-1.json").read_bytes())
    (alarm,) = site.of(AlarmEvent)
    assert (alarm.name, alarm.level, alarm.active) == ("fast", "evacuate", True)
