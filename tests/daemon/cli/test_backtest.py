import json
import math
import runpy
from datetime import UTC, datetime

import numpy as np
import pytest

from daemon.backtest.failures import Failure
from daemon.errors import InputError
from tests.commands import ROOT, in_process
from tests.sites import HEAD, rule, sensor

START, HOURS = datetime(2025, 1, 1, tzinfo=UTC).timestamp(), 24 * 13
SENSORS = "".join(sensor(name, silent_after="4 h") for name in "ab")
GAUGE = sensor("g", 'kind = "rain"\nreports = "interval"', silent_after="4 h")


def velocity(above, keys="", name="moving", level="warning"):
    return rule(name, level, f'when = "velocity"\nabove = "{above}"\nover = "6 h"\n{keys}')


class Site:
    """Two sensors that creep, with surges of 0.5, 1 and 2 mm/h; and showers of 12 and 36 mm."""

    def __init__(self, folder):
        self.folder, self.log, hours = folder, folder / "log.csv", np.arange(HOURS)
        speed = 0.01 + sum(v * (abs(hours - at) < 6) for at, v in ((60, 0.5), (150, 1), (250, 2)))
        rain = 2 * (abs(hours - 100.5) < 3) + 6 * (abs(hours - 245.5) < 3)
        noise = np.random.default_rng(0).normal(0, 0.02, (2, HOURS))
        columns = [START + 3600 * hours, *(np.cumsum(speed) * [[1], [0.6]] + noise), rain]
        np.savetxt(
            self.log, np.column_stack(columns), "%.3f", ",", header="time,a,b,g", comments=""
        )

    def __call__(self, command, tables, *options):
        (self.folder / "site.toml").write_text(HEAD + tables)
        return in_process(command, self.log, "--site", self.folder, *options)

    def json(self, command, tables, *options, **wanted):
        lines = map(json.loads, self(command, tables, "--json", *options).splitlines())
        return [line for line in lines if wanted.items() <= line.items()]

    def rules(self, tables, *options):
        found = self.json("backtest", tables, *(options or ("--failures", 0)), type="backtest")
        return {each["name"]: each for each in found}


@pytest.fixture
def site(tmp_path):
    return Site(tmp_path)


def by_threshold(scored, key, sweep=0):
    return {each["threshold"]: each[key] for each in scored["sweeps"][sweep]["thresholds"]}


RAIN_AND_SPEED = """when = "all"
conditions = [{{ when = "total", above = "{}", over = "1 d" }},
              {{ when = "velocity", above = "0.4 mm/h", over = "6 h" }}]"""


@pytest.mark.parametrize(
    ("rule_with", "own"),
    [
        (velocity, "0.4 mm/h"),
        (
            lambda x, **k: velocity(x, 'votes = 2\non_delay = "2 h"\noff_delay = "9 h"', **k),
            "1 mm/h",
        ),
        (
            lambda x, name: rule(name, "watch", f'when = "total"\nabove = "{x}"\nover = "1 d"'),
            "9 mm",
        ),
        (
            lambda x, name: rule(name, "watch", f'when = "value"\nabove = "{x}"\nsensors = ["a"]'),
            "30 mm",
        ),
        (lambda x, name: rule(name, "watch", RAIN_AND_SPEED.format(x)), "20 mm"),
    ],
)
def test_every_threshold_of_a_sweep_has_the_episodes_of_a_replay(site, rule_with, own):
    scored = site.rules(SENSORS + GAUGE + rule_with(own, name="x"))["x"]
    alarms, shares = by_threshold(scored, "alarms"), by_threshold(scored, "share_of_time")
    assert len(set(alarms.values())) > 1
    assert scored["alarms"] == alarms[own]
    assert scored["per_year"] == pytest.approx(alarms[own] * 8766 / (HOURS - 1))
    each = "".join(rule_with(threshold, name=str(n)) for n, threshold in enumerate(alarms))
    events = site.json("replay", SENSORS + GAUGE + each, type="alarm")
    for number, threshold in enumerate(alarms):
        times = [
            datetime.fromisoformat(e["time"]).timestamp()
            for e in events
            if e["name"] == str(number)
        ]
        assert alarms[threshold] == math.ceil(len(times) / 2)
        times += [START + 3600 * (HOURS - 1)] * (len(times) % 2)
        held = sum(times[1::2]) - sum(times[::2])
        assert shares[threshold] == pytest.approx(held / 3600 / (HOURS - 1))


def test_the_suggestion_keeps_the_budget_and_is_not_applied(site):
    tables = SENSORS + velocity("1 mm/h")

    def suggested(budget):
        scored = site.rules(tables, "--failures", 0, "--budget", budget)["moving"]
        return scored["sweeps"][0]["suggested"]

    assert [suggested(0), suggested("warning=30"), suggested("watch=30")] == [
        "3 mm/h",
        "1.5 mm/h",
        "3 mm/h",
    ]
    assert (site.folder / "site.toml").read_text() == HEAD + tables


def test_failures_are_seeded_leave_the_history_alone_and_show_what_each_rule_is_good_for(site):
    forecast = rule("collapse", "evacuate", 'when = "forecast"\nwithin = "1 d"')
    rain = rule("rain", "watch", 'when = "total"\nabove = "9 mm"\nover = "1 d"')
    tables = (
        SENSORS + GAUGE + velocity("3 mm/h") + velocity("9 m/h", name="never") + forecast + rain
    )
    scored = site.rules(tables, "--failures", 2)
    assert scored == site.rules(tables, "--failures", 2, "--cores", 1)
    assert scored != site.rules(tables, "--failures", 2, "--seed", 1)
    for name, alone in site.rules(tables).items():
        assert by_threshold(scored[name], "share_of_time") == by_threshold(alone, "share_of_time")
    moving = scored["moving"]
    assert list(moving["by_speed"]) == ["brittle", "fast", "moderate"]
    assert (
        moving["by_speed"]["moderate"]["warned"]
        == scored["collapse"]["by_speed"]["moderate"]["warned"]
        == 1
    )
    assert 0 < moving["warning_s"] < 6 * 86400
    assert scored["collapse"]["by_speed"]["brittle"]["warned"] == scored["never"]["warned"] == 0
    assert scored["rain"]["warned"] is None
    warned = list(by_threshold(moving, "warned").values())
    assert warned[2] > warned[-1]


def test_a_failure_goes_through_the_calibration_and_the_way_that_the_rule_looks(site):
    def warning(sensor_keys, above, direction=""):
        tables = sensor("a", sensor_keys, silent_after="4 h") + velocity(above, direction)
        return site.rules(tables, "--failures", 1)["moving"]["by_speed"]["moderate"]["warning_s"]

    small = warning("calibration = { factor = 0.001 }", "3 mm/h")
    assert small == warning("calibration = { factor = -0.002 }", "3 mm/h")
    assert small == warning(
        "calibration = { factor = 0.001 }", "3 mm/h", 'direction = "decreasing"'
    )


def test_a_failure_accelerates_from_rest_and_its_inverse_velocity_ends_in_a_straight_line():
    failure = Failure("slow", 0.0, 1000.0, 200.0, 2.0, 0)
    assert (failure.moved_mm(-5), failure.moved_mm(990)) == (0, pytest.approx(200))
    inverse = [0.01 / (failure.moved_mm(t + 0.01) - failure.moved_mm(t)) for t in (980, 990)]
    assert inverse[0] / inverse[1] == pytest.approx(2, rel=0.02)


def test_the_report_says_that_the_failures_are_simulated_and_keeps_text_as_text(site):
    report = site.folder / "report.html"
    said = site(
        "backtest", SENSORS + velocity("3 mm/h", name="<b>x"), "--failures", 1, "--report", report
    )
    page = report.read_text()
    assert "failures are simulated" in said
    assert "failures are simulated" in page
    assert "False alarms against warning time" in page
    assert "<b>x" not in page


@pytest.mark.parametrize(
    ("tables", "options", "words"),
    [
        (SENSORS, [], r"no \[\[alarms\]\] table"),
        (
            SENSORS + sensor("c") + velocity("1 mm/h", 'sensors = ["c"]'),
            [],
            "no sensor that a rule",
        ),
        (SENSORS + velocity("1 mm/h"), ["--budget", "fault=1"], "--budget: 'fault=1'"),
        (SENSORS + velocity("1 mm/h"), ["--budget", "nan"], "--budget: 'nan'"),
    ],
)
def test_what_cannot_be_backtested_is_refused(site, tables, options, words):
    with pytest.raises(InputError, match=words):
        site("backtest", tables, *options)


@pytest.mark.parametrize(("name", "days", "rules"), [("rain-slope", 13, 6), ("pit", 2.5, 19)])
def test_the_worked_sites_run_from_their_logs_and_do_not_evacuate(tmp_path, name, days, rules):
    folder, log = ROOT / "examples" / name, tmp_path / "logs.csv"
    runpy.run_path(str(folder / "make_logs.py"))["write"](log, days)
    lines = in_process("backtest", log, "--site", folder, "--json", "--failures", 1).splitlines()
    scored = [each for each in map(json.loads, lines) if each["type"] == "backtest"]
    assert len(scored) == rules
    evacuations = [each for each in scored if each["level"] == "evacuate"]
    assert not any(each["alarms"] for each in evacuations)
    assert any(each["warned"] for each in evacuations)


def test_the_pit_s_site_file_is_short():
    folder = ROOT / "examples" / "pit"
    assert len((folder / "site.toml").read_text().splitlines()) < 100
    assert len((folder / "prisms.csv").read_text().splitlines()) == 201
