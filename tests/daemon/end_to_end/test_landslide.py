"""A real landslide, through real Mosquitto and the daemon into real InfluxDB."""

import pytest

from sensors.times import CALENDAR
from tests.commands import Daemon, brinkwatch, in_process, json_lines
from tests.servers import MqttPeer, eventually
from tests.shared_data import KABASAN, KABASAN_FAILURE_S, shared_data
from tests.sites import COLLAPSE, sensor

EXT3 = ("--sensor", "Ext.3_raw_(m)")
READINGS = 24_997
START = "2003-11-14T00:00:00Z"


def test_the_published_model_is_final_late_and_right_a_minute_before_the_failure():
    forecasts = json_lines(
        "replay", shared_data(KABASAN), *EXT3, "--model", "paper", type="forecast"
    )
    assert min(f["time"] for f in forecasts if f["state"] == "final") >= 21_000
    standing = [f for f in forecasts if f["time"] <= KABASAN_FAILURE_S - 60][-1]
    assert standing["state"] == "final"
    assert standing["t_f"] == pytest.approx(KABASAN_FAILURE_S, abs=45)


@pytest.mark.parametrize("model", ["paper", "calibrated"])
def test_kabasan_reaches_influxdb_and_evacuates_in_time(tmp_path, broker, influxdb, model):
    log, start = shared_data(KABASAN), CALENDAR.parse(START)
    tables = f'[forecast]\nmodel = "{model}"\n' + sensor("ext3", unit="m") + COLLAPSE
    daemon = Daemon(tmp_path / f"kabasan_{model}", broker, tables, influxdb)
    with daemon, MqttPeer(broker, daemon.topic("alarms", "#")) as operator:
        brinkwatch("publish", log, *EXT3, "--site", daemon.site, "--live", "--start", START)
        daemon.wait_for_readings(READINGS)
        daemon.wait_until_delivered()
        received = eventually(lambda: operator.events(name="collapse", state="raised"))[0]
        daemon.stop()

    logged = [line.split(",") for line in in_process("read", log, *EXT3).splitlines()[1:]]
    stored = influxdb.query(daemon.name, "SELECT value FROM reading WHERE sensor = 'ext3'")
    assert len(stored) == READINGS
    assert [(row["time"] // 10**9 - start, row["value"]) for row in stored] == [
        (float(time), float(value)) for time, _, value in logged
    ]

    replayed = json_lines("replay", log, *EXT3, "--model", model, type="forecast")
    stored = influxdb.query(daemon.name, "SELECT * FROM forecast WHERE sensor = 'ext3'")
    assert [(row["time"] // 10**9 - start, row["state"]) for row in stored] == [
        (event["time"], event["state"]) for event in replayed
    ]
    for key in ("t_f", "t_f_low", "t_f_high"):
        live = [row[key] and row[key] - start for row in stored]
        assert live == pytest.approx([event[key] for event in replayed], abs=1e-3)

    raised = "SELECT * FROM alarm WHERE \"name\" = 'collapse' AND state = 'raised'"
    alarm = influxdb.query(daemon.name, raised)[0]
    assert (alarm["level"], alarm["id"]) == ("evacuate", received["id"])
    assert 120 <= KABASAN_FAILURE_S - (alarm["time"] / 1e9 - start) <= 1800
    assert CALENDAR.parse(received["time"]) == alarm["time"] // 10**9
