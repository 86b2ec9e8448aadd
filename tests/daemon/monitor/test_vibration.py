import numpy as np
import pytest

from daemon.monitor.events import AlarmEvent, PacketSeen, VibrationEvent
from daemon.monitor.inputs import Kernels
from estimators.vibration import learn_reference
from sensors.payloads.native import encode_frame
from sensors.readings import Packet
from tests.sites import BRIDGE, DAMAGE, WINDOW_SAMPLES, bridge_reference, deck, sensor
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
