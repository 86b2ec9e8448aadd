import numpy as np
import pytest

from daemon.errors import InputError
from daemon.monitor.events import AlarmEvent, Excerpt
from daemon.service import excerpts
from sensors.logs import read_accelerations
from sensors.payloads.native import encode_frame
from sensors.readings import Packet
from tests.sites import DAMAGE, deck, rule
from tests.timeline import Timeline


def blast(above="0.7 m/s2"):
    return rule("blast", "warning", f'when = "peak"\nabove = "{above}"\nover = "20 s"', "bridge")


def shake(site, seconds, knock=0.0, topic="deck", columns=slice(None)):
    """In g, with gravity on the last channel and a knock on the second."""
    for second in range(seconds):
        samples = 0.01 * np.sin(np.arange(20.0))[:, None] + [0, 0, 0, 1]
        samples[7, 1] -= knock * (second == 0)
        site.wait(1)
        site.send(topic, encode_frame(Packet(site.now - 1, samples[:, columns])))


@pytest.mark.parametrize("above", ["0.7 m/s2", "700 mm/s²", "71.4 mg", "70 gal"])
def test_a_knock_alarms_at_once_and_returns_after_the_span(timeline, above):
    site = timeline(deck(keys="") + blast(above))
    shake(site, 4)
    shake(site, 1, knock=0.07)
    assert site.news() == []
    shake(site, 1, knock=0.1)
    assert site.news() == ["blast raised"]
    assert " on a2 (limit " in site.of(AlarmEvent)[0].message
    shake(site, 18)
    assert site.news() == []
    shake(site, 3)
    assert site.news() == ["blast returned"]


def test_the_seconds_around_a_peak_are_kept_as_a_log(timeline, tmp_path, monkeypatch):
    site = timeline(deck(keys="") + blast())
    shake(site, 30)
    shake(site, 30, knock=0.5)
    at_once, excerpt = site.of(Excerpt)
    assert at_once.name == excerpt.name
    assert site.of(AlarmEvent)[0].message.endswith(f"peaks/{excerpt.name}")
    excerpts.keep_excerpt(tmp_path, excerpt)
    log = read_accelerations(tmp_path / "peaks" / excerpt.name)
    assert log.channels == ("a1", "a2", "a3", "a4")
    knock = log.times[log.samples[:, 1].argmin()]
    assert [knock - log.times[0], log.times[-1] - knock] == pytest.approx([10.5, 10.5], abs=0.5)

    monkeypatch.setattr(excerpts, "MOST_BYTES", 1)
    excerpts.keep_excerpt(tmp_path, Excerpt("deck", "deck-2Z.csv", excerpt.channels, excerpt.rows))
    assert len(list((tmp_path / "peaks").iterdir())) == 1
    excerpts.keep_excerpt(tmp_path / "gone", excerpt)


def test_a_peak_waits_for_no_other_node():
    site = Timeline(deck('nodes = {east = ["a1", "a2"], west = ["a3", "a4"]}') + blast())
    shake(site, 4, topic="deck/east", columns=slice(2))
    shake(site, 1, knock=0.2, topic="deck/east", columns=slice(2))
    assert site.news() == ["blast raised"]


def test_without_a_reference_only_the_damage_rule_is_blind():
    site = Timeline(deck(keys="") + blast() + DAMAGE)
    assert site.of(AlarmEvent)[0].message == "no working sensor is left for damage"


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (deck(keys="") + blast("5 mm"), "is not an acceleration"),
        (deck(keys="").replace('"g"', '"counts"') + blast(), "give sensors.deck a unit"),
    ],
    ids=["limit", "sensor"],
)
def test_units_that_are_no_acceleration_are_refused(tables, message):
    with pytest.raises(InputError, match=message):
        Timeline(tables)
