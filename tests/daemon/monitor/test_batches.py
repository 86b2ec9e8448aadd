import gc
import itertools
from collections import Counter

import numpy as np

from daemon.monitor import codec
from daemon.monitor.batches.batch import BatchRun
from daemon.monitor.batches.sensor_readings import SensorReadings
from daemon.monitor.batches.stretch import Stretch, with_each_reading
from daemon.monitor.events import AlarmEvent, AssetEvent, Reading
from daemon.monitor.monitor import Monitor
from daemon.replay.playback import feed, start
from estimators.failure_time.calibrated import CalibratedModel
from sensors.readings import Sample
from tests.daemon.monitor.troubled_sites import troubled_site


def started(plan, batch):
    monitor = Monitor(plan)
    list(start(monitor, batch.times[0]))
    return monitor


def one_by_one(plan, batch):
    monitor = started(plan, batch)
    items = ((time, name, Sample(time, value)) for time, name, value in batch.rows())
    return monitor, list(feed(monitor, items))


def in_batches(plan, batch, seed):
    monitor, outputs, count = started(plan, batch), [], len(batch.times)
    cuts = np.sort(np.random.default_rng(seed).integers(count, size=seed % 4))
    for first, end in itertools.pairwise([0, *cuts, count]):
        for _, _, said in BatchRun(monitor, batch.only(slice(first, end))):
            outputs += said
    return monitor, outputs


def told(outputs):
    """The events in their order, each sensor's readings in theirs, and the changes of level."""
    outputs, levels, changes = list(with_each_reading(outputs)), {}, []
    for each in (each for each in outputs if isinstance(each, AssetEvent)):
        changes += [each] * (levels.get(each.asset) != each.level)
        levels[each.asset] = each.level
    readings = sorted((each for each in outputs if type(each) is Reading), key=lambda r: r.sensor)
    return (
        [each for each in outputs if not isinstance(each, Reading | AssetEvent)],
        readings,
        changes,
    )


def memory(monitor):
    """Without the parts that say when the last tick was, and when the next is."""
    parts = (
        each for each in monitor.save() if each.key[0] in ("sensor", "rule", "asset", "alarms")
    )
    return {each.key: codec.pack([each]) for each in parts}, monitor.silence.presence


def assert_the_same(seed):
    plan, batch = troubled_site(seed)
    slow, expected = one_by_one(plan, batch)
    fast, outputs = in_batches(plan, batch, seed)
    for found, wanted in zip(told(outputs), told(expected), strict=True):
        assert found == wanted
    assert memory(fast) == memory(slow)
    skipped = sum(len(each.times) for each in outputs if isinstance(each, Stretch))
    causes = Counter(each.cause for each in outputs if isinstance(each, AlarmEvent))
    return skipped / len(batch.times), causes


def test_batches_give_the_events_and_the_memory_of_reading_by_reading():
    shares, causes = zip(*map(assert_the_same, range(8)), strict=True)
    assert np.mean(shares) > 0.25
    assert {"velocity", "displacement", "value", "silent", "step"} <= set(sum(causes, Counter()))


def test_a_batch_is_freed_without_the_garbage_collector_so_a_long_log_takes_no_more_memory():
    gc.collect()
    gc.disable()
    try:
        _monitor, _ = in_batches(*troubled_site(1), seed=3)
        assert not [each for each in gc.get_objects() if type(each) is SensorReadings]
    finally:
        gc.enable()


def test_a_forecaster_that_fails_while_running_ahead_restarts_at_the_same_reading(monkeypatch):
    look = CalibratedModel.look

    def failing(self):
        if self.bins[:, 0].sum() > 500:
            raise ArithmeticError
        return look(self)

    monkeypatch.setattr(CalibratedModel, "look", failing)
    _, causes = assert_the_same(0)
    assert causes["estimator"]
