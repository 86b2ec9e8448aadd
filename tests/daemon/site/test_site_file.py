import re
from importlib.resources import files

import pytest

from daemon.errors import InputError
from daemon.monitor.alarms.rules import read_rules
from daemon.service.setup import Setup
from daemon.site.loading import load_site
from daemon.site.parsing import parse_site
from tests.commands import ROOT, brinkwatch
from tests.sites import (
    COLLAPSE,
    HEAD,
    bridge_reference,
    contact,
    deck,
    fast,
    rule,
    sensor,
    subscription,
)
from tests.wire import sourced

SLOPE = HEAD + sensor("a")
RAIN = HEAD + sensor("r", 'kind = "rain"\nreports = "counter"')
HIGH = rule("x", "watch", 'when = "value"\nabove = "2 m"')


def curve(points):
    return rule("x", "watch", f'when = "intensity_duration"\ncurve = [{points}]')


def combined(conditions):
    return rule("x", "watch", f'when = "all"\nconditions = [{conditions}]')


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[site", "not valid TOML"),
        (SLOPE.replace('"test"', "“test”"), "curly quotes"),
        (HEAD, "sensors: required"),
        (SLOPE.replace("silent_after", "silent_afer"), "sensors.a.silent_afer: .* silent_after"),
        (SLOPE.replace("10 min", "10"), 'sensors.a.silent_after: .* like "10 min"'),
        (SLOPE.replace("10 min", "10 m"), "sensors.a.silent_after: 'm' is not a unit of time"),
        (SLOPE + 'kind = "slide"', "sensors.a.kind: 'slide' is not one of .*acceleration"),
        (HEAD + sensor('"a/b"'), "sensors.a/b: .* cannot be a name"),
        (SLOPE.replace("mqtt://", "mqtt://me:secret@"), "mqtt.url: keep credentials out"),
        (SLOPE.replace("mqtt://", "http://"), "mqtt.url: "),
        (SLOPE.replace(":1", ":99999"), "mqtt.url: "),
        (SLOPE + '[influxdb]\nurl = "http://127.0.0.1:1"', "influxdb: give either database"),
        (
            SLOPE + '[influxdb]\nurl = "http://127.0.0.1:1"\ntoken = "x"',
            "influxdb.token: .*token_env",
        ),
        (SLOPE + '[forecast]\nmodel = "magic"', "forecast.model must be"),
        (SLOPE + "forecast = { cv_critcal = 0.1 }", "sensors.a.forecast.cv_critcal is an unknown"),
        (SLOPE + fast().replace("mm/min", "deg/h"), r"alarms\[fast\].above: .* does not fit a"),
        (SLOPE + fast().replace("6 mm/min", "6 mm"), r"alarms\[fast\].above: .* not a rate"),
        (SLOPE + fast().replace('"slope"', '"slop"'), r"alarms\[fast\].asset: .* are slope"),
        (SLOPE + fast() + fast(), "two rules of this name"),
        (SLOPE + fast(keys="votes = 2"), r"alarms\[fast\].votes"),
        (SLOPE + fast("red"), r"alarms\[fast\].level: 'red' is not one of"),
        (SLOPE + rule("x", "watch", 'when = "rain"'), r"alarms\[x\].when: 'rain' is not one of"),
        (SLOPE + rule("x", "watch", 'when = "vibration"'), r"alarms\[x\].when: .* does not fit"),
        (SLOPE + COLLAPSE.replace("0.5", "50"), r"alarms\[collapse\].probability: .* less than 1"),
        (SLOPE + COLLAPSE.replace("0.5", "nan"), r"alarms\[collapse\].probability"),
        (SLOPE + 'kind = "rain"', "sensors.a: a rain gauge needs reports"),
        (RAIN + fast(), r"alarms\[fast\].above: .* does not fit r \(rain"),
        (RAIN + curve('["1 h", "30 mm"]'), r"alarms\[x\].curve: give two or more points"),
        (RAIN + curve('["1 h", "30 mm"], ["9 h", "9 mm/h"]'), "curve: point 2: .* no depth"),
        (RAIN + curve('["1 h", "30 mm"], ["9 h", "9 mm"]'), "point 2: .* totals, not intensities"),
        (RAIN + curve('["9 h", "30 mm"], ["1 h", "90 mm"]'), "point 2: the durations must rise"),
        (SLOPE + rule("x", "watch", 'when = "value"'), r"alarms\[x\]: give either above or below"),
        (SLOPE + "range = [0, 9]\n" + HIGH, r"alarms\[x\].above: 2 m is outside the range of a"),
        (SLOPE + sensor("w", 'kind = "other"') + HIGH, r"alarms\[x\].sensors: .* name those"),
        (SLOPE + combined('{ when = "total" }'), r"alarms\[x\].conditions\[1\].above: required"),
        (SLOPE + combined('{ when = "vibration" }'), r"\[x\].conditions\[1\].when: .* not fit"),
        (SLOPE + combined(""), r"alarms\[x\].conditions: must not be empty"),
        (SLOPE + fast(keys='assets = ["slope"]'), "give either asset or assets"),
        (SLOPE + sensor("b", 'was = "a"'), "sensors.b.was: 'a' is still a sensor"),
        (SLOPE + 'raw_unit = "kg"', "sensors.a: raw_unit kg needs a calibration"),
        (SLOPE + 'rezero = ["13-01"]', "sensors.a.rezero"),
        (SLOPE + 'thermal = { sensor = "t", reference = 1 }', "sensors.a.thermal.sensor"),
        (SLOPE + 'derive = "resultant"\ninputs = ["a", "b"]', "sensors.a.inputs"),
        (HEAD + sourced("a", "x", "modbus"), "sensors.a.source.format: 'modbus' is not one of"),
        (SLOPE + contact("x", "pigeon", ""), "contacts.x.via: 'pigeon' is not one of"),
        (HEAD + sourced("a", "x/#/y", "number"), "sensors.a.source: .* is no topic"),
        (HEAD + sourced("a", "x", "json", 'value = "a-b c"'), "not a JMESPath"),
        (SLOPE + '[web]\nlisten = "0.0.0.0:8080"', "web: .* needs credentials"),
        (SLOPE + subscription("nobody"), r"no table \[contacts.nobody\]"),
        (SLOPE + contact("x", "apprise", 'url = "mailto://u:p@h"'), "belongs in url_env"),
    ],
    ids=lambda value: value[-30:],
)
def test_a_wrong_site_file_is_refused_naming_the_key(tmp_path, text, message):
    (tmp_path / "site.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        Setup(load_site(tmp_path))


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (deck('reference = "absent.npz"'), "sensors.deck.reference: .*No such file"),
        (deck('reference = "site.toml"'), "sensors.deck.reference: site.toml"),
        (deck().replace("= 20", "= 50"), "sensors.deck.rate_hz: deck.npz was learned at 20 Hz"),
        (deck().replace(', "a4"', ""), "sensors.deck.channels"),
        (sensor("a", 'study = "site.toml"'), "sensors.a.study: site.toml"),
        (sensor("a") + contact("x", "webhook", 'url_env = "UNSET_HOOK"'), "UNSET_HOOK is not set"),
        (sensor("a") + contact("x", "apprise", 'url = "nonsense://x"'), "contacts.x.url"),
    ],
    ids=lambda value: value[-30:],
)
def test_what_the_site_file_points_to_is_checked_at_start(tmp_path, tables, message):
    (tmp_path / "deck.npz").write_bytes(bridge_reference())
    (tmp_path / "site.toml").write_text(HEAD + tables)
    with pytest.raises(InputError, match=f"site.toml: .*{message}"):
        Setup(load_site(tmp_path))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_site_file_saved_on_windows_opens(tmp_path, encoding):
    text = HEAD + sensor("a", unit="°")
    (tmp_path / "site.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert load_site(tmp_path).site == parse_site(text)


def test_run_refuses_a_wrong_site_file_with_one_message_and_leaves_nothing(tmp_path):
    (tmp_path / "site.toml").write_text(SLOPE + "colour = 1")
    (message,) = brinkwatch("run", tmp_path, status=2).stderr.splitlines()
    assert "site.toml: sensors.a.colour: unknown key" in message
    assert not (tmp_path / "data").exists()


def test_init_writes_a_valid_file_with_no_evacuation_and_overwrites_nothing(tmp_path):
    brinkwatch("init", tmp_path / "new")
    assert "no rule watches ext1" in brinkwatch("check", tmp_path / "new", "--offline").stdout
    assert "File exists" in brinkwatch("init", tmp_path / "new", status=2).stderr


def test_the_templates_examples_are_valid_once_uncommented():
    template = files("daemon.site").joinpath("template.toml").read_text()
    site = parse_site(re.sub(r"^# (?=\[|(?!org|bucket|token)\w+ = )", "", template, flags=re.M))
    assert {rule.condition.when for rule in read_rules(site)} == {
        "forecast",
        "velocity",
        "displacement",
        "vibration",
    }


def test_the_manual_names_every_key():
    from daemon.site.fields import Table
    from daemon.site.parsing import _tables

    manual = "".join(path.read_text() for path in (ROOT / "docs").glob("*.md"))
    tables = [table for table in _tables(Table) if table.__module__.startswith("daemon.")]
    keys = {key for table in tables for key in table.model_fields} - {"condition"}
    assert {key for key in keys if not re.search(rf"[`\[.]{key}\b|\b{key} =", manual)} == set()
