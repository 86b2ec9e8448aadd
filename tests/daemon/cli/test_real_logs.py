"""Exports of real loggers, untouched, and what conditioning makes of real sensors."""

import csv
import io
import json

import numpy as np
import pytest
from typer.testing import CliRunner

from daemon.cli.app import app
from sensors.logs import LogOptions, open_log
from tests.shared_data import KABASAN, KABASAN_FAILURE_S, shared_data
from tests.sites import HEAD, rule, sensor

CAMPBELL = "loggers/campbell-toa5.dat"
HOBO_COLUMN = "Temp, °F (LGR S/N: 10469238, SEN S/N: 10469238)"
EXPORTS = [
    (CAMPBELL, "Disp_Lower", "mm", 7842, "2019-11-07T17:30:00Z", "2020-01-28T09:45:00Z"),
    (
        "loggers/campbell-toa5-earlier-download.dat",
        *("TT_Upper", "Deg C", 5753, "2019-11-07T17:30:00Z", "2020-01-06T15:30:00Z"),
    ),
    ("loggers/hobo.csv", HOBO_COLUMN, "°F", 1993, "2019-10-10T10:00:00Z", "2019-10-17T08:00:00Z"),
    (
        "loggers/worldsensing.csv",
        *("freqInHz-85544-VW-Ch1", "Hz", 5, "2024-04-15T04:35:00Z", "2024-04-15T04:39:00Z"),
    ),
    (KABASAN, "Ext.4_raw_(m)", "m", 24997, "4.0", "25000.0"),
    ("failures/kabasan-100hz.csv", "Piezo.4_(kPa)", "kPa", 2001, "24620.0", "24640.0"),
]


def brinkwatch(*arguments):
    done = CliRunner().invoke(app, [*map(str, arguments)], catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done


def json_lines(*arguments, **wanted):
    events = map(json.loads, brinkwatch(*arguments, "--json").stdout.splitlines())
    return [event for event in events if wanted.items() <= event.items()]


def rows_of(*arguments):
    return list(csv.DictReader(io.StringIO(brinkwatch("read", *arguments).stdout)))


def site_file(tmp_path, tables):
    (tmp_path / "site.toml").write_text(HEAD + tables)
    return tmp_path / "site.toml"


@pytest.mark.parametrize(("name", "column", "unit", "count", "first", "last"), EXPORTS)
def test_an_export_is_read_and_replayed_as_it_is(name, column, unit, count, first, last):
    done = brinkwatch("read", shared_data(name))
    rows = [row for row in csv.DictReader(io.StringIO(done.stdout)) if row["sensor"] == column]
    assert (len(rows), rows[0]["time"], rows[-1]["time"]) == (count, first, last)
    assert f"{column} in {unit}" in done.stderr
    assert ",RECORD," not in done.stdout
    chosen = ("--sensor", column) if count > 5000 and name != CAMPBELL else ()  # for speed
    summary = brinkwatch("replay", shared_data(name), *chosen).stdout
    assert f"{column}\n  {count:,} readings" in summary


@pytest.mark.parametrize("order", [1, -1])
def test_overlapping_cuts_of_a_download_give_each_reading_once(tmp_path, order):
    lines = shared_data(CAMPBELL).read_bytes().splitlines(keepends=True)[:1000]
    cuts = {"whole": lines, "early": lines[:700], "late": lines[:4] + lines[400:]}
    for name, cut in cuts.items():
        (tmp_path / name).write_bytes(b"".join(cut))
    with (
        open_log([tmp_path / "whole"], LogOptions()) as whole,
        open_log([tmp_path / "early", tmp_path / "late"][::order], LogOptions()) as merged,
    ):
        assert sorted(merged) == sorted(whole)
        assert (merged.repeats > 0, merged.conflicts) == (True, 0)


def crack_meters(tmp_path, control_thermometer):
    sheet = shared_data("loggers/geokon-calibration.csv").read_text("utf-8-sig").splitlines()
    tables = "".join(
        sensor(name, 'kind = "temperature"', unit="°C", silent_after="1 d")
        for name in ("TT_Lower", "TT_Upper", "TT_CTRL")
    )
    for meter in csv.DictReader(sheet):
        thermometer = control_thermometer if meter["Local_name"] == "control" else meter["TT"]
        keys = (
            f'kind = "crack"\ncolumn = "{meter["Digits"]}"\nraw_unit = "Digits"\n'
            f"calibration = {{ factor = {meter['L_gauge_factor']}, zero = {meter['Cal_Zero']} }}\n"
            f'thermal = {{ sensor = "{thermometer}", reference = 22.8, '
            f"m = {meter['TempCor_M']}, b = {meter['TempCor_B']} }}"
        )
        tables += sensor(meter["Local_name"], keys, silent_after="1 d")
    return site_file(tmp_path, tables)


def series(rows, name, key="value"):
    return np.array([float(row[key]) for row in rows if row["sensor"] == name])


def test_the_calibration_sheet_turns_digits_into_the_loggers_own_displacements(tmp_path):
    log = shared_data(CAMPBELL)
    ours, loggers = rows_of(log, "--site", crack_meters(tmp_path, "TT_Upper")), rows_of(log)
    for name, column in (("lower", "Disp_Lower"), ("upper", "Disp_Upper")):
        mine, theirs = series(ours, name), series(loggers, column)
        assert mine - mine[0] == pytest.approx(theirs - theirs[0], abs=0.005)
    assert np.ptp(series(ours, "control")) < 1


def test_a_broken_thermistor_raises_a_fault_and_corrects_nothing(tmp_path):
    log, site = tmp_path / "first-weeks.dat", crack_meters(tmp_path, "TT_CTRL")
    log.write_bytes(b"".join(shared_data(CAMPBELL).read_bytes().splitlines(keepends=True)[:1500]))
    raised = json_lines("replay", log, "--site", site, type="alarm", state="raised")
    assert {("TT_CTRL", "range"), ("control", "thermal")} <= {
        (a["sensor"], a["cause"]) for a in raised
    }
    rows = rows_of(log, "--site", site)
    uncorrected = 0.02869 * (series(rows, "control", "raw") - 2520)
    assert series(rows, "control") == pytest.approx(uncorrected)


def test_the_fitted_temperature_term_calms_a_crack_meter(tmp_path):
    log = shared_data("no-failure/zion-crackmeter.csv")
    term = brinkwatch(
        "fit-temperature", log, "--sensor", "disp_upper", "--temperature", "temp_upper_c"
    )
    tables = sensor("temp_upper_c", 'kind = "temperature"', unit="°C") + sensor(
        "disp_upper", term.stdout
    )
    rows = rows_of(log, "--site", site_file(tmp_path, tables))
    corrected, raw = (np.diff(series(rows, "disp_upper", key)) for key in ("value", "raw"))
    assert corrected.std() < raw.std()


def corral(tmp_path, keys, name="middle"):
    surge = rule("surge", "warning", 'when = "velocity"\nabove = "14 cm/d"\nover = "1 d"')
    site = site_file(tmp_path, sensor("value", keys, unit="cm", silent_after="1 year") + surge)
    log = shared_data(f"no-failure/cleveland-corral-{name}.csv")
    return json_lines("replay", log, "--site", site, type="alarm", state="raised")


@pytest.mark.parametrize("name", ["middle", "middle-early"])
def test_declared_yearly_resets_raise_nothing_while_the_surge_does(tmp_path, name):
    raised = corral(tmp_path, 'rezero = ["10-01"]', name)
    assert {alarm["name"] for alarm in raised} <= {"surge"}
    assert not [alarm for alarm in raised if alarm["time"][5:7] == "10"]
    assert name != "middle" or any(alarm["time"].startswith("2006-04") for alarm in raised)


@pytest.mark.parametrize(
    ("name", "years"), [("middle", {2003, 2005, 2006, 2011}), ("middle-early", {1998, 1999})]
)
def test_undeclared_resets_above_25_cm_are_flagged(tmp_path, name, years):
    steps = [alarm["time"] for alarm in corral(tmp_path, "", name) if alarm["cause"] == "step"]
    assert years <= {int(time[:4]) for time in steps}
    assert {time[5:7] for time in steps} == {"10"}


@pytest.mark.parametrize("model", ["paper", "calibrated"])
def test_after_the_collapse_no_extensometer_reads_as_healthy_and_quiet(model):
    names = [f"Ext.{number}_{kind}_(m)" for number in (3, 4, 5) for kind in ("raw", "corr")]
    chosen = [word for name in names for word in ("--sensor", name)]
    events = json_lines("replay", shared_data(KABASAN), *chosen, "--model", model)
    assert not [e for e in events if e["type"] == "alarm" and e["time"] < KABASAN_FAILURE_S]
    for name in names:
        after = [e for e in events if e["sensor"] == name and e["time"] > KABASAN_FAILURE_S]
        assert "quiet" not in {e.get("state") for e in after}
        assert [e["active"] for e in after if e.get("cause") == "lost_while_moving"][-1]
