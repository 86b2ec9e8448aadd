import json
import os
import pty
import re
import subprocess
from html import unescape

import pytest

from daemon.cli import main
from tests.commands import COMMAND, ROOT, Daemon
from tests.gateway import Gateway
from tests.sites import HEAD, failing_slope, fast, sensor

EXAMPLE = (ROOT / "examples/slope.csv", "--site", ROOT / "examples/site.toml")
FAILURE = ("--failure-time", "2026-03-21T06:00:00Z")


@pytest.fixture
def log(tmp_path):
    path = tmp_path / "log.csv"
    path.write_text("time,value\n" + "".join(f"{t},{x}\n" for t, x in failing_slope(600)))
    return path


@pytest.fixture
def brinkwatch(capsys, monkeypatch):
    """In this process, which spares each test the imports."""

    def run(*arguments, status=0):
        monkeypatch.setattr("sys.argv", ["brinkwatch", *map(str, arguments)])
        with pytest.raises(SystemExit) as ending:
            main()
        printed = capsys.readouterr()
        assert ending.value.code == status, printed.err
        return printed

    return run


@pytest.fixture
def json_lines(brinkwatch):
    def run(*arguments, **wanted):
        events = map(json.loads, brinkwatch(*arguments, "--json").out.splitlines())
        return [event for event in events if wanted.items() <= event.items()]

    return run


def words_of(report):
    return unescape(re.sub(r"(?s)<style>.*?</style>|<[^>]*>", "|", report.read_text("utf-8")))


def test_the_example_reads_as_a_story_for_a_person(brinkwatch, tmp_path):
    report = tmp_path / "report.html"
    summary = brinkwatch("replay", *EXAMPLE, *FAILURE, "--report", report).out
    for words in (
        "ext1 final: failure in",
        "EVACUATE slope/collapse raised",
        "The gate never passed",
    ):
        assert words in summary
    assert "Unbroken warning" in summary
    for words in (
        "The evacuation “collapse” had stood for 29 h before the failure at 2026-03-21 06:00",
        *("|Contents|", "|2. Back-analysis|", "|Unbroken warning|", "|Holds|"),
        *("|failure|", "|what was left|", "|very-fast: 2 mm/h|", "latched until reset"),
    ):
        assert words in words_of(report)
    assert not re.search(r'src=|href="[^#]|url\(|<script', report.read_text("utf-8"))


def test_a_report_keeps_to_its_period_and_carries_the_notes(brinkwatch, json_lines, log):
    report, period = log.with_name("report.html"), ("--from", "100", "--to", "400")
    noted = brinkwatch("replay", log, *period, "--report", report, "--note", "<b>Mine</b>").err
    assert noted.splitlines()[0].rpartition(": ")[2] in words_of(report)
    assert str(log.parent) not in words_of(report)
    assert "|<b>Mine</b>|" in words_of(report)
    assert "|100 s to 400 s" in words_of(report)
    whole, part = json_lines("replay", log), json_lines("replay", log, *period)
    assert part == [event for event in whole if 100 <= event["time"] <= 400] != []


def test_a_report_replaces_only_a_report(brinkwatch, log):
    other, report = log.with_name("other.csv"), log.with_name("report.html")
    other.write_text(before := log.read_text())
    for inputs in ([other], [log, other]):
        assert "log.csv" in brinkwatch("replay", "--report", log, *inputs, status=2).err
    assert log.read_text() == before
    for until in ("20", "30"):
        brinkwatch("replay", log, "--to", until, "--report", report)
    assert "0 s to 30 s" in words_of(report)


def test_report_writes_a_period_of_the_store(brinkwatch, tmp_path):
    out, day = tmp_path / "report.html", ("--from", "2020-01-01", "--to", "2020-01-02")
    (tmp_path / "site.toml").write_text(HEAD + sensor("a") + fast())
    assert "holds no store" in brinkwatch("report", tmp_path, *day, "--out", out, status=2).err
    with Gateway(tmp_path, None, now=1577836800 + 86000) as site:
        site.read(a=0)
        site.read(a=5)
        site.store.database.change("INSERT INTO readings VALUES (1530000000, 'a', 0, 0)")
    brinkwatch("report", tmp_path, *day, "--out", out)
    assert (
        "This period had 1 warning. Still standing at its end: warning on slope. "
        "For most of it, there are no data from slope."
    ) in words_of(out)
    assert "Nobody had answered 1 warning" in words_of(out)
    brinkwatch("report", tmp_path, "--from", "2019-01-01", "--to", "2019-02-01", "--out", out)
    assert "No readings are stored for this period, so nothing can be concluded." in words_of(out)
    brinkwatch("report", tmp_path, "--from", "2018-06-01", "--to", "2018-07-01", "--out", out)
    assert "from before monitoring began, so no rule judged them" in words_of(out)
    for wrong, cure in (
        ((*day, "--out", site.path), "is not a report"),
        (("--from", "May", "--to", "2020-01-02", "--out", out), "--from: 'May' is not a time"),
        (("--from", "2999-01-01", "--to", "2999-01-02", "--out", out), "in the past"),
    ):
        assert cure in brinkwatch("report", tmp_path, *wrong, status=2).err


def test_back_analysis_scores_both_models_and_every_rule(json_lines):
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
def test_times_and_velocities_stay_on_the_logs_own_axis(json_lines, log, options):
    last = json_lines("replay", log, *options, type="forecast")[-1]
    assert (last["time"], last["t_f"]) == (589, pytest.approx(600, abs=4))
    assert last["velocity"] == pytest.approx(20 / 11, rel=0.3)


def test_metropolis_hastings_can_be_chosen_and_agrees(json_lines, tmp_path):
    path = tmp_path / "short.csv"
    path.write_text("time,value\n" + "".join(f"{t},{x}\n" for t, x in failing_slope(40)))
    grid, sampled = (
        json_lines("replay", path, "--model", "paper", "--forecast", f"solver={solver}")[-1]["t_f"]
        for solver in ("grid", "metropolis")
    )
    assert grid != sampled == pytest.approx(grid, abs=0.5)


def test_a_gap_in_the_log_raises_the_sites_silent_fault_at_its_deadline(json_lines, tmp_path):
    (tmp_path / "site.toml").write_text(HEAD + sensor("a") + sensor("absent") + fast())
    (tmp_path / "log.csv").write_text("time_min,a (m)\n0,0\n1,0\n30,0\n31,0.01\n")
    alarms = json_lines("replay", tmp_path / "log.csv", "--site", tmp_path, type="alarm")
    assert [(a["time"], a["name"], a["state"]) for a in alarms if a["name"] != "blind"] == [
        (11, "silent", "raised"),
        (30, "silent", "returned"),
        (31, "fast", "raised"),
    ]


def test_replay_writes_to_influxdb_only_on_request(brinkwatch, tmp_path, log, broker, influxdb):
    site = Daemon(tmp_path / "asked", broker, sensor("a"), influxdb).site
    brinkwatch("replay", log, "--site", site)
    assert influxdb.count("asked") == 0
    assert "--start" in brinkwatch("replay", log, "--site", site, "--influxdb", status=2).err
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
        (("--from", "soon"), "--from: 'soon' is not a number of s"),
        (("--from", "700"), "which runs 0 s to 589 s"),
        (("--note", "Mine"), "add --report"),
        (("--reference", "absent.npz"), "absent.npz"),
    ],
)
def test_a_wrong_option_exits_2_with_its_cure(brinkwatch, log, options, message):
    assert message in brinkwatch("replay", log, *options, status=2).err.splitlines()[-1]


def test_output_for_programs_is_utf_8_in_any_locale(tmp_path):
    (tmp_path / "log.csv").write_text("time,Åknes\n1,2\n", "utf-8")
    ascii_only = os.environ | {"PYTHONIOENCODING": "ascii"}
    command = [*COMMAND, "read", tmp_path / "log.csv"]
    assert "Åknes" in subprocess.check_output(command, env=ascii_only, cwd=ROOT).decode()
