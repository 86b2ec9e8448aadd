"""Tables of accelerations whose times are coarse, or absent."""

from datetime import UTC, datetime

import numpy as np
import pytest

from sensors.errors import LogError
from sensors.logs import LogOptions, read_accelerations
from tests.logs import EIGHT

SAMPLES = np.random.default_rng(0).normal(size=(1500, 2)).round(4)


@pytest.fixture
def table(tmp_path):
    def table(heading, rows, **options):
        lines = (",".join(map(str, row)) + "\n" for row in rows)
        (tmp_path / "deck.csv").write_text(heading + "".join(lines))
        return read_accelerations(tmp_path / "deck.csv", LogOptions(**options))

    return table


def as_date(time):
    return f"{datetime.fromtimestamp(time, UTC):%Y-%m-%d %H:%M:%S}"


@pytest.mark.parametrize(
    ("heading", "channels"), [("x,y\n", 2), ("Deck\nx,y\n(g),(g)\n", 2), ("", 2), ("z\n", 1)]
)
def test_a_table_without_times_is_one_stretch_at_any_rate(table, heading, channels):
    log = table(heading, SAMPLES[:, :channels])
    ((start, samples),) = log.stretches(37)
    assert (start, samples.tolist()) == (0, SAMPLES[:, :channels].tolist())
    assert "has no times" in log.notes[0]


@pytest.mark.parametrize("counter", ["sample", "index", ""])
@pytest.mark.parametrize("channels", [1, 2])
def test_a_counter_is_neither_a_time_nor_a_channel(table, counter, channels):
    names = ("x", "y")[:channels]
    log = table(f"{counter},{','.join(names)}\n", ([n, *SAMPLES[n, :channels]] for n in range(99)))
    assert (log.channels, [len(samples) for _, samples in log.stretches(50)]) == (names, [99])


def test_a_row_that_lacks_a_channel_splits_a_table_without_times(table):
    log = table("x,y\n", [*SAMPLES[:10], (1, "NaN"), *SAMPLES[10:30]], sensors=("y", "x"))
    assert [(time, len(samples)) for time, samples in log.stretches(10)] == [(0, 10), (1.1, 20)]
    assert log.samples[0].tolist() == SAMPLES[0, ::-1].tolist()


@pytest.mark.parametrize("stamp", [as_date, int])
@pytest.mark.parametrize("rate", [20, 400])
def test_whole_second_stamps_keep_every_row_and_still_check_the_rate(table, stamp, rate):
    log = table("time,x,y\n", ([stamp(EIGHT + (n + 5) / rate), *x] for n, x in enumerate(SAMPLES)))
    ((start, samples),) = log.stretches(rate)
    assert (start - EIGHT, samples.tolist()) == (
        pytest.approx(5 / rate, abs=1e-6),
        SAMPLES.tolist(),
    )
    with pytest.raises(ValueError, match=f"sampled at {rate} Hz"):
        log.stretches(rate * 2)


def test_whole_second_stamps_show_a_pause_and_a_second_that_lost_samples(table):
    kept = [*range(100), *range(200, 305), *range(315, 400)]
    log = table("time,x,y\n", ([as_date(EIGHT + n / 20), *SAMPLES[n]] for n in kept))
    stretches = [(time - EIGHT, len(samples)) for time, samples in log.stretches(20)]
    assert stretches == [(0, 100), (10, 100), (15, 10), (16, 80)]


@pytest.mark.parametrize("rate", [400, 1600])
def test_stamps_in_whole_milliseconds_are_no_other_rate(table, rate):
    log = table("time (ms),x,y\n", ([n * 1000 // rate, *x] for n, x in enumerate(SAMPLES)))
    assert [len(samples) for _, samples in log.stretches(rate)] == [len(SAMPLES)]


def test_coarse_stamps_out_of_order_are_refused(table):
    with pytest.raises(LogError, match="out of order"):
        table("time,x,y\n", ([-(n // 20), *x] for n, x in enumerate(SAMPLES)))
