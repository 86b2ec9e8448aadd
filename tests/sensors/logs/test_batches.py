import numpy as np
import pytest

from sensors.logs import LogOptions, log, open_log, spool


@pytest.mark.parametrize("seed", range(4))
def test_batches_of_any_size_keep_the_first_value_of_each_sensor_and_time(
    seed, tmp_path, monkeypatch
):
    monkeypatch.setattr(log, "_LARGEST_BATCH", 7 + seed)
    monkeypatch.setattr(spool, "_SORTED_AT_ONCE", 50 if seed % 2 else 1000)
    rng = np.random.default_rng(seed)
    rows = [(rng.integers(40), "abc"[rng.integers(3)], rng.integers(2)) for _ in range(200)]
    path = tmp_path / "log.csv"
    path.write_text("time_s,sensor,value\n" + "".join(f"{t},{s},{v}\n" for t, s, v in rows))
    first, conflicts = {}, []
    for time, name, value in sorted(rows, key=lambda row: row[0]):
        if first.setdefault((time, name), value) != value:
            conflicts.append((time, name, first[time, name], value))
    with open_log([path], LogOptions()) as read:
        batches = list(read.batches())
        assert list(read) == [(*key, value) for key, value in first.items()]
        assert (read.repeats, read.conflicts) == (len(rows) - len(first), len(conflicts))
        assert read.first_conflict == conflicts[0]
    assert sum(len(set(batch.times)) for batch in batches) == len({time for time, _ in first})
