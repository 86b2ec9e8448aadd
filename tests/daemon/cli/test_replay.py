import os
import pty
import subprocess

import pytest

from tests.commands import COMMAND, ROOT, Daemon, brinkwatch, json_lines
from tests.sites import HEAD, failing_slope, fast, sensor

EXAMPLE = (ROOT / "examples/slope.csv", "--site", ROOT / "examples/site.toml")
FAILURE = ("--failure-time", "2026-03-21T06:00:00Z")


@pytest.fixture
def log(tmp_path):
    path = tmp_path / "log.csv"
    path.write_text("time,value\n" + "".join(f"{t},{x}\n" for t, x in failing_slope(600)))
    return path


def test_the_example_reads_as_a_story_for_a_person():
    summary = brinkwatch("replay", *EXAMPLE, *FAILURE).stdout
    for words in (
        "ext1 final: failure in",
        "EVACUATE slope/collapse raised",
        "The gate never passed",
    ):
        assert words in summary
    assert "Unbroken warning" in summary


def test_back_analysis_scores_both_models_and_every_rule():
    events = json_lines("replay", *EXAMPLE, *FAILURE)
    day = {e["model"]: e for e in events if e.get("lead") == 86400 and e["sensor"] == "ext1"}
    assert (day["calibrated"]["covers"], day["paper"]["covers"]) == (True, False)
    assert abs(day["calibrated"]["error"]) < 6 * 3600
    rules = {
        e["name"]: e for e in events if e["type"] == "rule_score" and e["model"] == "calibrated"
    }
    raised = next(e["time"] for e in events if e["type"] == "alarm" and e["name"] == "very-fast")
    assert (raised, rules["very-fast"]["unbroken_warning"]) == ("2026-03-20T18:00:00Z", 12 * 3600)
    assert len(rules) == 4


@pytest.mark.parametrize(
    "options",
    [("--time-unit", "d", "--kind", "tilt"), ("--time-unit", "cycles", "--material", "ground")],
)
def test_times_and_velocities_stay_on_the_logs_own_axis(log, options):
    last = json_lines("replay", log, *options, type="forecast")[-1]
    assert (last["time"], last["t_f"]) == (589, pytest.approx(600, abs=4))
    assert last["velocity"] == pytest.approx(20 / 11, rel=0.3)


def test_metropolis_hastings_can_be_chosen_and_agrees(tmp_path):
    path = tmp_path / "short.csv"
    path.write_text("time,value\n" + "".join(f"{t},{x}\n" for t, x in failing_slope(40)))
    grid, sampled = (
        json_lines("replay", path, "--model", "paper", "--forecast", f"solver={solver}")[-1]["t_f"]
        for solver in ("grid", "metropolis")
    )
    assert grid != sampled == pytest.approx(grid, abs=0.5)


def test_a_gap_in_the_log_raises_the_sites_silent_fault_at_its_deadline(tmp_path):
    (tmp_path / "site.toml").write_text(HEAD + sensor("a") + sensor("absent") + fast())
    (tmp_path / "log.csv").write_text("time_min,a (m)\n0,0\n1,0\n30,0\n31,0.01\n")
    alarms = json_lines("replay", tmp_path / "log.csv", "--site", tmp_path, type="alarm")
    assert [(a["time"], a["name"], a["state"]) for a in alarms if a["name"] != "blind"] == [
        (11, "silent", "raised"),
        (30, "silent", "returned"),
        (31, "fast", "raised"),
    ]


def test_replay_writes_to_influxdb_only_on_request(tmp_path, log, broker, influxdb):
    site = Daemon(tmp_path / "asked", broker, sensor("a"), influxdb).site
    brinkwatch("replay", log, "--site", site)
    assert influxdb.count("asked") == 0
    assert "--start" in brinkwatch("replay", log, "--site", site, "--influxdb", status=2).stderr
    brinkwatch("replay", log, "--site", site, "--influxdb", "--start", "2026-01-01")
    assert influxdb.count("asked") == 590


def test_a_terminal_gets_a_progress_bar(log):
    screen, terminal = pty.openpty()
    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen(
        [*COMMAND, "replay", log], stdout=-3, stderr=terminal, env=environment, cwd=ROOT
    ):
        pass
    assert b"Replaying" in os.read(screen, 1 << 16)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--sensor", "valeu"), "did you mean 'value'"),
        (("--timezone", "Mars/Olympus"), "--timezone"),
        (("--forecast", "cv_critical=2"), "cv_critical must be below 1"),
        (("--failure-time", "soon"), "--failure-time"),
        (("--reference", "absent.npz"), "absent.npz"),
    ],
)
def test_a_wrong_option_exits_2_with_its_cure(log, options, message):
    assert message in brinkwatch("replay", log, *options, status=2).stderr.splitlines()[-1]


def test_output_for_programs_is_utf_8_in_any_locale(tmp_path):
    (tmp_path / "log.csv").write_text("time,Åknes\n1,2\n", "utf-8")
    ascii_only = os.environ | {"PYTHONIOENCODING": "ascii"}
    command = [*COMMAND, "read", tmp_path / "log.csv"]
    assert "Åknes" in subprocess.check_output(command, env=ascii_only, cwd=ROOT).decode()
