from dataclasses import replace

import numpy as np
import pytest

from daemon.errors import InputError
from daemon.monitor.events import AlarmEvent, PacketSeen, VibrationEvent
from daemon.monitor.inputs import Kernels, Learned
from daemon.service.learning import learn
from daemon.site.loading import load_site
from daemon.store.database import Database
from daemon.store.store import Store
from estimators.vibration import Reference, learn_reference, seasons
from sensors.payloads.native import encode_frame
from sensors.readings import Packet
from tests.girder import GIRDER
from tests.sites import (
    BRIDGE,
    DAMAGE,
    HEAD,
    THERMOMETER,
    WINDOW_SAMPLES,
    bridge_reference,
    deck,
    sensor,
)
from tests.timeline import Timeline


def bridge(make_timeline=Timeline, keys=""):
    tables = deck(f'reference = "deck.npz"\n{keys}') + DAMAGE
    return make_timeline(tables, {"deck.npz": bridge_reference()})


def shake(site, samples, packet=1000):
    for start in range(0, len(samples), packet):
        piece, time = samples[start : start + packet], site.now
        site.wait(len(piece) / BRIDGE.rate_hz)
        site.send("deck", encode_frame(Packet(time, piece)))


def windows(count, seed=0, **keys):
    return BRIDGE.accelerations(np.random.default_rng(seed), count * WINDOW_SAMPLES, **keys)


def test_damage_alarms_on_the_third_window_and_returns_after_four_quiet_ones(timeline):
    site = bridge(timeline)
    shake(site, windows(3, loss={1: 0.1}))
    (alarm,) = site.of(AlarmEvent)
    assert (alarm.time, alarm.value, alarm.cause) == (site.now, 3, "vibration")
    shake(site, windows(4, seed=1))
    assert site.of(AlarmEvent)[-1].time == site.now
    assert site.news() == ["damage raised", "damage returned"]


def test_without_a_dead_channel_the_test_goes_on_and_still_finds_damage():
    site, samples = bridge(), np.concatenate([windows(4), windows(3, loss={1: 0.1})])
    samples[:, 2] = 0
    shake(site, samples)
    assert site.news() == ["channel raised", "damage raised"]
    message = site.of(AlarmEvent)[0].message
    assert "channel a3 is dead; the test goes on with 3 of 4 channels, and a loss must" in message
    assert [event.change for event in site.of(VibrationEvent)] == ["sensor"] * 4 + ["structure"] * 3
    assert {event.left_out for event in site.of(VibrationEvent)} == {("a3",)}


def test_with_every_channel_dead_the_rule_is_blind():
    site = bridge()
    shake(site, 0 * windows(2))
    assert site.news() == ["channel raised", "blind raised"]
    assert site.of(AlarmEvent)[0].message.endswith("nothing is tested")


def test_an_accelerometer_without_a_reference_says_that_its_rule_is_blind():
    assert Timeline(deck(keys="") + DAMAGE).news() == ["blind raised"]


def test_a_repeated_packet_counts_once():
    site = bridge()
    frame = encode_frame(Packet(site.now - 10, windows(1)[:100]))
    site.send("deck", frame)
    site.send("deck", frame)
    assert [seen.verdict for seen in site.of(PacketSeen)] == ["accepted", "duplicate"]


def test_channels_from_separate_nodes_give_the_statistics_of_one():
    one, two = bridge(), bridge(keys='nodes = {east = ["a1", "a3"], west = ["a4", "a2"]}')
    samples = windows(3)
    shake(one, samples)
    for start in range(0, len(samples), 500):
        piece, time = samples[start : start + 500], two.now
        two.wait(25)
        two.send("deck/west", {"time": time, "samples": piece[:, [3, 1]].tolist()})
        two.send("deck/east", {"time": time, "samples": piece[:, [0, 2]].tolist()})
    expected = [event.statistic for event in one.of(VibrationEvent)][:2]
    assert [e.statistic for e in two.of(VibrationEvent)][:2] == pytest.approx(expected, rel=0.25)


def test_the_named_thermometer_chooses_the_reference(timeline):
    def learned(temperature_range, **keys):
        return learn_reference(
            [windows(10, seed=9, **keys)], 20, WINDOW_SAMPLES, temperature_range=temperature_range
        ).to_bytes()

    softer = {"loss": dict.fromkeys(range(4), 0.05)}
    files = {"cold": learned((-10, 5)), "warm": learned((5, 30), **softer)}
    tables = deck('reference = ["cold", "warm"]\ntemperature = "t"')
    site = timeline(tables + sensor("t", 'kind = "temperature"', unit="°C"), files)
    for seed, temperature in enumerate((20, -5, 40)):
        site.read(after=0, t=temperature)
        shake(site, windows(1, seed, **softer), packet=WINDOW_SAMPLES)
    verdicts = [(e.indication, e.outside_temperature_range) for e in site.of(VibrationEvent)]
    assert verdicts == [(False, False), (True, False), (False, True)]


def test_packets_wait_for_the_kernels_and_are_then_tested(timeline):
    site = bridge(timeline)
    site.apply(Kernels(site.now, ready=False))
    shake(site, windows(3, loss={1: 0.1}))
    assert site.of(VibrationEvent) == []
    site.apply(Kernels(site.now, ready=True))
    assert site.news() == ["damage raised"]


def test_a_silent_node_is_named_and_the_others_go_on(timeline):
    site = bridge(timeline, 'nodes = {east = ["a1"], west = ["a2", "a3", "a4"]}')
    samples = np.concatenate([windows(2), windows(4, loss={1: 0.1})])
    for start in range(0, len(samples), 500):
        piece, time = samples[start : start + 500], site.now
        site.wait(25)
        site.send("deck/west", encode_frame(Packet(time, piece[:, 1:])))
        if start < WINDOW_SAMPLES:
            site.send("deck/east", encode_frame(Packet(time, piece[:, :1])))
    assert site.news() == ["channel raised", "damage raised"]
    assert "node east (a1) is silent; the test goes on" in site.of(AlarmEvent)[0].message


def test_a_reference_finds_its_channels_by_name():
    def named(*names):
        reference = replace(Reference.from_bytes(bridge_reference()), channel_names=names)
        return Timeline(deck() + DAMAGE, {"deck.npz": reference.to_bytes()})

    plain, turned, samples = bridge(), named("a2", "a3", "a4", "a1"), windows(1)
    samples[:, 0] = 0
    shake(plain, samples)
    shake(turned, samples[:, [3, 0, 1, 2]])
    assert turned.of(VibrationEvent)[0].statistic == plain.of(VibrationEvent)[0].statistic
    assert turned.of(VibrationEvent)[0].left_out == ("a2",)
    with pytest.raises(
        InputError, match=r"sensors\.deck\.channels: the reference has a2, a1, x, y"
    ):
        named("a2", "a1", "x", "y")


def test_a_person_accepts_a_change_and_the_wider_reference_is_kept(timeline):
    site, stiffer = bridge(timeline), {0: -0.15}
    assert "needs 5 recently indicated windows" in site.command("accept", "deck")
    shake(site, windows(8, loss=stiffer), packet=WINDOW_SAMPLES)
    assert site.command("accept", "deck") is None
    (due,) = site.monitor.learnings
    site.apply(Learned(site.now, "deck", due.since, due.widened))
    assert site.monitor.learnings == []
    site.restart()
    shake(site, np.concatenate([windows(2, 1, loss=stiffer), windows(2, 2)]), WINDOW_SAMPLES)
    assert site.news() == ["damage raised", "damage cleared"]
    shake(site, windows(3, 3, loss=stiffer | {2: 0.1}), packet=WINDOW_SAMPLES)
    assert site.news() == ["damage raised"]
    assert "widen = false" in bridge(keys="widen = false").command("accept", "deck")


def test_the_daemon_learns_the_weather_with_its_thermometer_and_then_widens(tmp_path, monkeypatch):
    monkeypatch.setattr(seasons, "SHORTEST_S", 1000)
    monkeypatch.setattr(seasons, "FEWEST_WINDOWS", 10)
    keys = 'learn_for = "1 h"\nwindow = "150 s"\ntemperature = "t"'
    tables = deck(keys).replace('"a4"]\nrate_hz = 20', '"a4", "a5"]\nrate_hz = 40') + THERMOMETER
    (tmp_path / "site.toml").write_text(HEAD + tables, "utf-8")
    site, site_file, rng = Timeline(tables), load_site(tmp_path), np.random.default_rng(0)
    site_file.data_dir.mkdir()
    for degrees in [*(10 + 4 * np.sin(np.arange(24) / 2)), *[0] * 14]:
        site.read(after=150, t=float(degrees))
        site.send("deck", encode_frame(Packet(site.now - 150, GIRDER.record(rng, degrees))))
        for due in site.monitor.learnings:
            journal = Store(Database(None)).journal
            journal.append(site.inputs)
            learned = learn(due, site.monitor.plan, site_file, journal)
            site.apply(Learned(site.now, "deck", due.since, learned))
    first, wider = (
        Reference.from_bytes(path.read_bytes())
        for path in sorted((site_file.data_dir / "references").iterdir())
    )
    assert first.channel_names == ("a1", "a2", "a3", "a4", "a5")
    assert first.discount.per_degree == pytest.approx(-0.0017, rel=0.15)
    assert wider.discount.highest > first.discount.highest
    assert {event.change for event in site.of(VibrationEvent)} == {"environment"}
