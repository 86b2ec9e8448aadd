"""A new kind of each thing takes its own code and one line in a registry, and nothing else."""

from msgspec import Struct

from daemon.links import sources
from daemon.links.notify.contact import Contact
from daemon.links.notify.contact_types import CONTACT_TYPES, sender_for
from daemon.monitor.conditions.measure import Measure
from daemon.monitor.conditions.per_sensor import SensorCondition
from daemon.monitor.conditions.registry import CONDITIONS
from daemon.monitor.events import Reading
from daemon.monitor.inputs import Readings
from daemon.site.loading import load_site
from sensors.derived import DERIVATIONS
from sensors.derived.derivation import Derivation
from sensors.logs import LogOptions, open_log
from sensors.logs.dialects import DIALECTS
from sensors.logs.dialects.dialect import Dialect, long_table
from sensors.payloads.formats import FORMATS
from sensors.payloads.mapping import Extract, WireFormat
from sensors.readings import Sample
from tests.sites import HEAD, contact, rule, sensor
from tests.timeline import Timeline
from tests.wire import sourced


class Total(Struct):
    so_far: float = 0.0


def test_a_condition(monkeypatch):
    class Sum(Measure):
        state_type, threshold, release_below = Total, 10.0, 10.0

        def __init__(self, track):
            self.track, self.state = track, Total()

        def measure(self, time):
            self.state.so_far += self.track.state.judged.value
            return self.state.so_far

        def describe(self, value):
            return f"adds up to {value:g}"

    class AddsUp(SensorCondition):
        def fits(self, sensor):
            return True

        def measure(self, track):
            return Sum(track)

    monkeypatch.setitem(CONDITIONS, "adds_up", AddsUp)
    site = Timeline(sensor("a") + rule("much", "watch", 'when = "adds_up"'), forgetful=True)
    site.read(a=6)
    site.read(a=6)
    assert site.outputs[-2].message == "a adds up to 12"


def test_a_wire_format_with_memory(monkeypatch):
    def decode(envelope, mapping, total):
        total.so_far += envelope.payload[0]
        return Extract([Sample(envelope.now(), total.so_far)])

    monkeypatch.setitem(FORMATS, "increments", WireFormat(decode, memory=Total))
    site = Timeline(sourced("a", "counter", "increments"), forgetful=True)
    for _ in range(2):
        site.wait(1)
        site.message("counter", b"\x07")
    assert [reading.value for reading in site.of(Reading)] == [7, 14]


def test_a_log_dialect(monkeypatch, tmp_path):
    def read(file):
        yield 1, long_table()
        for line, text in file.lines():
            name, _, rest = text.partition("@")
            time, _, value = rest.partition("=")
            yield line, [time, name, value]

    monkeypatch.setitem(DIALECTS, "at", Dialect(lambda file: "@" in file.head[0], read))
    (tmp_path / "log").write_text("a@2026-01-01T00:00Z=1.5\n")
    with open_log([tmp_path / "log"], LogOptions()) as log:
        assert list(log) == [(1767225600, "a", 1.5)]


def test_a_derived_sensor(monkeypatch):
    difference = Derivation(
        lambda now, first, settings: now[0] - now[1], lambda inputs, settings: None
    )
    monkeypatch.setitem(DERIVATIONS, "difference", difference)
    site = Timeline(
        sensor("x") + sensor("y") + sensor("a", 'derive = "difference"\ninputs = ["x", "y"]')
    )
    site.read(x=5, y=3)
    assert [reading.value for reading in site.of(Reading, sensor="a")] == [2]


async def test_a_source(monkeypatch, tmp_path):
    class Counter:
        async def run(self, inlet):
            await inlet.enter([Readings(inlet.clock(), ((inlet.clock(), "a", 7.0),))])

    class Inlet:
        def clock(self):
            return site.now

        async def enter(self, inputs):
            site.apply(*inputs)

    monkeypatch.setattr(sources, "SOURCES", [lambda site_file, store: [Counter()]])
    (tmp_path / "site.toml").write_text(HEAD + sensor("a"))
    site, (source,) = Timeline(sensor("a")), sources.sources_of(load_site(tmp_path), None)
    await source.run(Inlet())
    assert [reading.value for reading in site.of(Reading)] == [7]


def test_a_contact_type(monkeypatch, tmp_path):
    class Pager(Contact):
        topic: int

        def sender(self, site_file, key):
            return key, self.topic

    monkeypatch.setitem(CONTACT_TYPES, "pager", Pager)
    (tmp_path / "site.toml").write_text(HEAD + sensor("a") + contact("x", "pager", "topic = 7"))
    assert sender_for(load_site(tmp_path), "x") == ("contacts.x", 7)
