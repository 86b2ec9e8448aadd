"""The log reader's options and notes, through the commands."""

import dataclasses

import pytest
from typer.main import get_command
from typer.testing import CliRunner

from daemon.cli.app import app
from daemon.site.log_keys import LogKeys
from sensors.logs import LogOptions


def run(command, tmp_path, content, *options):
    (tmp_path / "log.csv").write_text(content)
    done = CliRunner().invoke(app, [command, str(tmp_path / "log.csv"), *options])
    assert done.exit_code == 0, done.output
    return done


@pytest.mark.parametrize("command", ["read", "replay", "publish", "import", "backtest"])
def test_commands_and_the_site_file_offer_all_of_the_readers_options(command):
    options = {field.name for field in dataclasses.fields(LogOptions)} - {"site_columns"}
    assert options <= {each.name for each in get_command(app).commands[command].params}
    assert options == set(LogKeys.model_fields)


def test_the_columns_of_times_and_sensors_can_be_named(tmp_path):
    options = ("--time-column", "j,d", "--sensor-column", "k", "--timezone", "+01:00")
    done = run("read", tmp_path, "j,d,k,x\n2026,73,7,1.5\n", *options)
    assert done.stdout.splitlines()[1:] == ["2026-03-13T23:00:00Z,7,1.5"]


def test_a_column_without_a_unit_is_not_forecast_as_displacement_in_silence(tmp_path):
    content = "time,battery,ext (mm)\n1,12,0\n2,12,1\n"
    assert "forecast as displacement: 'battery' (" in run("replay", tmp_path, content).stderr
    assert "no unit" not in run("replay", tmp_path, content, "--kind", "tilt").stderr


def test_a_note_cannot_steer_the_terminal(tmp_path):
    assert "\x1b" not in run("read", tmp_path, "time,\x1b[2J (mm)\n1,2\n").stderr
