"""A simulated year through the daemon's monitor, which learns its own reference from three days.

    python -m benchmarks.vibration_year [--seed N] [--thermometer]

The girder of the tests is slowed until a window lasts an hour. Its year has seasons, spells of
weather, days and nights, some frost, and a pump on working days. It is run healthy, and again with
a loss that grows to 15 % during the first autumn, while new seasons are being learned. Exits 1 if
a target is missed.
"""

import argparse
import copy
import sys
import tempfile
from pathlib import Path

import numpy as np

from daemon.monitor import codec, resuming
from daemon.monitor.events import AlarmEvent, VibrationEvent
from daemon.monitor.inputs import Learned
from daemon.service.learning import learn
from daemon.site.loading import load_site
from daemon.store.database import Database
from daemon.store.store import Store
from sensors.payloads.native import encode_frame
from sensors.readings import Packet
from tests.girder import Girder
from tests.sites import DAMAGE, HEAD, sensor
from tests.timeline import EPOCH, Timeline

GIRDER = Girder(lowest_hz=0.12, rate_hz=2.0, window=7200, frost=0.0003)
HOURS, ONSET, GROWTH, LOSS, SEGMENT = 365 * 24, 170 * 24, 91 * 24, 0.15, 2
DECK = f"""kind = "acceleration"
channels = ["a", "b", "c", "d", "e"]
rate_hz = {GIRDER.rate_hz}
learn_for = "3 d"
window = "1 h"
"""


def weather(rng):
    """Each hour's temperature, from a start in April."""
    hours, spells = np.arange(HOURS), np.zeros(HOURS)
    for hour in hours[1:]:
        spells[hour] = 0.99 * spells[hour - 1] + 0.4 * rng.standard_normal()
    swing = 3 + np.repeat(rng.uniform(0, 2, 365), 24)
    return 10 + 12 * np.sin(2 * np.pi * hours / HOURS) + spells + swing * np.sin(hours * np.pi / 12)


class Year:
    def __init__(self, folder, seed, thermometer):
        keys = DECK + 'temperature = "t"\n' * thermometer
        tables = sensor("deck", keys, "bridge", "g", "3 h") + DAMAGE
        tables += sensor("t", 'kind = "temperature"', "bridge", "°C", "3 h")
        (folder / "site.toml").write_text(HEAD + tables, "utf-8")
        self.site_file, self.site = load_site(folder), Timeline(tables)
        self.site_file.data_dir.mkdir()
        self.seed, self.degrees = seed, weather(np.random.default_rng(seed))

    def branch(self):
        """A copy that goes on by itself, as the daemon would after a restart."""
        other, monitor = copy.copy(self), self.site.monitor
        other.site = copy.copy(self.site)
        other.site.outputs, other.site.inputs = list(self.site.outputs), []
        saved = codec.pack(monitor.save())
        other.site.monitor = resuming.from_checkpoint(monitor.plan, saved, self.site.now)
        return other

    def run(self, hours, damaged=False):
        site = self.site
        for hour in hours:
            rng = np.random.default_rng([self.seed, hour])
            pumps = hour // 24 % 7 in (3, 4, 5) and 8 <= hour % 24 < 17
            hum = GIRDER.tone(0.34 * rng.uniform(0.98, 1.02), 3, wander=0.005) if pumps else None
            loss = {SEGMENT: LOSS * min((hour - ONSET) / GROWTH, 1) * damaged}
            samples, start = GIRDER.record(rng, self.degrees[hour], loss, hum), site.now
            site.read(after=3600, t=self.degrees[hour] + rng.normal(0, 0.5))
            site.send("deck", encode_frame(Packet(start, samples)))
            self._work()

    def _work(self):
        """What the daemon's worker does. Only the first days' packets are needed for it."""
        site = self.site
        for due in site.monitor.learnings:
            journal = Store(Database(None)).journal
            journal.append(site.inputs)
            reference = learn(due, site.monitor.plan, self.site_file, journal)
            assert isinstance(reference, bytes), reference
            site.apply(Learned(site.now, "deck", due.since, reference))
        if site.now > EPOCH + 4 * 86400:
            site.inputs.clear()

    def alarm_hours(self):
        raised = self.site.of(AlarmEvent, name="damage", state="raised")
        return [round((alarm.time - EPOCH) / 3600) for alarm in raised]

    def share_indicated(self, last=HOURS):
        return np.mean([window.indication for window in self.site.of(VibrationEvent)[-last:]])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--thermometer", action="store_true")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        healthy = Year(Path(folder), options.seed, options.thermometer)
        healthy.run(range(ONSET))
        damaged = healthy.branch()
        healthy.run(range(ONSET, HOURS))
        versions = len(list((healthy.site_file.data_dir / "references").iterdir()))
        false_alarms = healthy.alarm_hours()
        print(
            f"Healthy, from {healthy.degrees.min():.0f} to {healthy.degrees.max():.0f} °C: "
            f"{healthy.share_indicated():.2%} of the windows indicated, {len(false_alarms)} false "
            f"alarms (at most 1), {versions} versions of the reference",
            flush=True,
        )
        damaged.run(range(ONSET, HOURS), damaged=True)
    found = [hour - ONSET for hour in damaged.alarm_hours() if hour > ONSET]
    still = damaged.share_indicated(last=30 * 24)
    if found:
        print(
            f"Damaged: the first alarm after {found[0] / 24:.0f} days, at a loss of "
            f"{LOSS * min(found[0] / GROWTH, 1):.1%}; {still:.1%} of the windows of the year's "
            "last month indicated (at least 75 %)"
        )
    met = len(false_alarms) <= 1 and found and found[0] <= GROWTH and still >= 0.75
    sys.exit(0 if met else 1)


if __name__ == "__main__":
    main()
