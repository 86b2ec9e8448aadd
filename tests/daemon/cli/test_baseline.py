import json
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
import typer
from typer.testing import CliRunner

from daemon.cli.baseline import baseline
from daemon.errors import InputError
from estimators.vibration import Reference
from estimators.vibration.spectrum import spectral_density
from tests.commands import in_process
from tests.girder import GIRDER
from tests.structures import CHAIN, structure_toml

HEALTHY = CHAIN.accelerations(np.random.default_rng(0), 12_000)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("healthy.npy", HEALTHY)
    return tmp_path


def run(*arguments):
    """Later options override the defaults."""
    app = typer.Typer()
    app.command()(baseline)
    defaults = ["--rate", "20", "--window", "100s", "--out", "deck.npz"]
    result = CliRunner().invoke(app, [*defaults, *arguments], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result


def write_table(name, samples, names, times):
    table = np.column_stack([times, samples])
    np.savetxt(
        name,
        table,
        encoding="utf-8",
        delimiter=",",
        header=",".join(["time", *names]),
        comments="",
        fmt="%.7g",
    )


def test_the_report_gives_modes_false_alarms_and_sensitivity(folder):
    report = run("healthy.npy").stdout
    reference = Reference.from_bytes((folder / "deck.npz").read_bytes())
    assert (reference.method, reference.window_samples, len(reference.modes)) == ("robust", 2000, 4)
    assert all(f"{mode.frequency_hz:.3f} Hz" in report for mode in reference.modes)
    assert f"False alarms: {reference.held_out_alarms} of 6 held-out windows" in report
    assert "everywhere at once" in report


def test_the_options_reach_the_reference(folder):
    options = "--method conventional --false-alarm-rate 0.001 --temperature-range -10 5"
    run("healthy.npy", *options.split())
    reference = Reference.from_bytes((folder / "deck.npz").read_bytes())
    assert (reference.method, reference.false_alarm_rate) == ("conventional", 0.001)
    assert reference.temperature_range == (-10, 5)


def test_users_names_stay_text_in_the_report_and_the_plot(folder):
    structure = CHAIN.structure()
    names = ["[bold]pier", "b", "c", "d"]
    elements = dict(zip(names, structure.elements.values(), strict=True))
    (folder / "deck.toml").write_text(structure_toml(replace(structure, elements=elements)))
    write_table("healthy.csv", HEALTHY, ["<b>&a", "b", "c", "d"], np.arange(len(HEALTHY)) / 20)
    assert "[bold]pier" in run("healthy.csv", "--structure", "deck.toml").stdout
    assert "<b>&a" in [each.text for each in ElementTree.parse(folder / "deck.modes.svg").iter()]


def test_tables_are_matched_by_channel_name_and_split_at_gaps(folder):
    times = np.arange(6000) / 20
    write_table("first.csv", HEALTHY[:6000], "abcd", times + 60 * (times >= 100))
    write_table("second.csv", HEALTHY[6000:, ::-1], "dcba", times)
    run("first.csv", "second.csv")
    found = [mode.shape for mode in Reference.from_bytes((folder / "deck.npz").read_bytes()).modes]
    run("healthy.npy")
    whole = [mode.shape for mode in Reference.from_bytes((folder / "deck.npz").read_bytes()).modes]
    np.testing.assert_allclose(found, whole, atol=0.02)


def test_earlier_references_are_all_kept(folder):
    contents = []
    for window in ("100s", "50s", "80s"):
        said = run("healthy.npy", "--window", window).stderr
        contents.append((folder / "deck.npz").read_bytes())
    assert [(folder / f"deck.old{n}.npz").read_bytes() for n in (1, 2)] == contents[:2]
    assert "Kept the previous deck.npz as deck.old2.npz" in said


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (
            "--window 10min",
            r"healthy.npy: the records are too short.*at least 5 windows \(50.0 min",
        ),
        ("--window 500", "--window: '500' is not a number with a unit"),
        ("--rate 0", "--rate"),
        ("--rate nan", "--rate"),
        ("--out healthy.npy", "--out"),
        ("--out missing/deck.npz", "--out"),
        ("--false-alarm-rate 1", "write 1 % as 0.01"),
        ("--temperature-range 20 10", "low and then a high"),
        ("--structure none.toml", "none.toml: No such file"),
        ("healthy.npy", "given twice"),
        ("two.npy", "two.npy: has 2 channels, but healthy.npy has 4"),
        ("fast.csv", "fast.csv: is sampled at 50 Hz, not at 20 Hz"),
    ],
)
def test_bad_input_is_explained_and_leaves_the_old_reference(folder, arguments, message):
    (folder / "deck.npz").write_bytes(b"old")
    np.save("two.npy", HEALTHY[:, :2])
    write_table("fast.csv", HEALTHY[:50], "abcd", np.arange(50) / 50)
    with pytest.raises(InputError, match=message):
        run("healthy.npy", *arguments.split())
    assert (folder / "deck.npz").read_bytes() == b"old"


def test_the_plotted_spectrum_holds_the_signals_variance():
    density = spectral_density([HEALTHY], 20)
    assert density.mean(axis=0) * 10 == pytest.approx(HEALTHY.var(axis=0), rel=0.1)


def test_tables_without_fine_times_are_read_at_the_given_rate(folder):
    np.savetxt("bare.csv", HEALTHY, delimiter=",", header="a,b,c,d", comments="", fmt="%.9g")
    run("bare.csv")
    bare = Reference.from_bytes((folder / "deck.npz").read_bytes())
    run("healthy.npy")
    whole = Reference.from_bytes((folder / "deck.npz").read_bytes())
    assert (bare.channel_names, whole.channel_names) == (("a", "b", "c", "d"), ())
    assert bare.modes[0].frequency_hz == pytest.approx(whole.modes[0].frequency_hz)


def test_baseline_and_replay_take_a_temperature_log(folder):
    rng = np.random.default_rng(0)

    def save(name, records, degrees):
        np.save(f"{name}.npy", np.concatenate(records))
        write_table(f"{name}.csv", degrees, ["deck [°C]"], 150 * np.arange(len(degrees)) + 1)

    save("spring", *GIRDER.days(rng, 24))
    save("later", [GIRDER.record(rng, each) for each in (-5, 25, 25)], [-5, 25, 10])
    said = run("spring.npy", "--rate", "40", "--window", "150s", "--temperature", "spring.csv")
    assert "The thermometer foretells them, at -0.17 % a degree" in " ".join(said.stdout.split())

    def changes(*options):
        printed = in_process("replay", "later.npy", "--reference", "deck.npz", "--json", *options)
        events = map(json.loads, printed.splitlines())
        return [event["change"] for event in events if event["type"] == "vibration"]

    assert changes() == ["environment"] * 3
    assert changes("--temperature", "later.csv") == ["environment", "environment", "structure"]
    (folder / "dated.csv").write_text("time,temp\n2026-01-01 00:00,5\n2026-01-01 01:00,6\n")
    with pytest.raises(InputError, match="has dates, but the accelerations have elapsed time"):
        changes("--temperature", "dated.csv")
