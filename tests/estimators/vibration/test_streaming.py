import json
import lzma
from dataclasses import astuple, replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from estimators.vibration import Detector
from tests.structures import CHAIN, RELEASED, WINDOW, chain_reference, judge, plain_statistic

SAMPLES = CHAIN.accelerations(np.random.default_rng(7), 2 * WINDOW + 500)
CUTS = st.lists(st.integers(0, len(SAMPLES)), max_size=30).map(
    lambda c: [0, *sorted(c), len(SAMPLES)]
)


def is_plain(value):
    if type(value) is dict:
        return all(type(key) is str and is_plain(each) for key, each in value.items())
    if type(value) is list:
        return all(map(is_plain, value))
    return type(value) in (str, int, float, bool, type(None), np.ndarray)


@pytest.fixture(params=["robust", "conventional", "released"], scope="module")
def reference(request):
    return RELEASED if request.param == "released" else chain_reference(request.param)


def test_the_statistic_equals_plain_numpy(reference):
    expected = [plain_statistic(reference, [SAMPLES[at : at + WINDOW]]) for at in (0, WINDOW)]
    assert [w.statistic for w in judge(reference, SAMPLES)] == pytest.approx(expected, rel=1e-3)


@settings(max_examples=15)
@given(cuts=CUTS)
def test_cuts_and_restarts_change_no_result(reference, cuts):
    windows = []
    detector = Detector([reference])
    for start, end in pairwise(cuts):
        closed = detector.feed(SAMPLES[start:end])
        windows += [replace(window, end=start + window.end) for window in closed]
        snapshot = detector.snapshot()
        assert is_plain(snapshot)
        detector.feed(SAMPLES[:300])  # which must not reach the snapshot
        detector = Detector([reference])
        detector.restore(snapshot)
    assert windows == judge(reference, SAMPLES)
    assert [window.end for window in windows] == [WINDOW, 2 * WINDOW]


def restarted(detector, references):
    again = Detector(references)
    again.restore(detector.snapshot())
    return again


@settings(max_examples=12)
@given(
    gaps=st.sets(st.integers(1, WINDOW - 1), max_size=4),
    packet=st.sampled_from([7, 20, 333, WINDOW]),
    restart_every=st.integers(1, 4),
    loss=st.sampled_from([0, 0.02]),
)
def test_packets_of_any_size_give_the_window_of_single_samples_and_of_plain_numpy(
    reference, gaps, packet, restart_every, loss
):
    samples = CHAIN.accelerations(np.random.default_rng([packet, *gaps]), WINDOW, {1: loss})
    pieces, single, windows = np.split(samples, sorted(gaps)), Detector([reference]), []
    detector, expected = Detector([reference]), []
    for piece in pieces:
        expected += single.skip(3) + [w for row in piece for w in single.feed(row[None])]
        windows += detector.skip(3)
        for start in range(0, len(piece), packet):
            windows += detector.feed(piece[start : start + packet])
            if start % (restart_every * 300) < packet:
                detector = restarted(detector, [reference])
    assert [replace(window, end=1) for window in windows] == expected
    assert windows[0].statistic == pytest.approx(plain_statistic(reference, pieces), rel=1e-3)


def test_references_of_both_kinds_share_one_window_through_restarts():
    references = [RELEASED, replace(chain_reference(), temperature_range=(20, 30))]
    for index, temperature in enumerate((10, 25)):
        detector = Detector(references)
        for start in (0, 1000, 2000):
            detector.feed(SAMPLES[start : start + 1000], temperature)
            detector = restarted(detector, references)
        (window,) = detector.feed(SAMPLES[3000:WINDOW])
        assert window.reference == index
        (alone,) = judge(references[index], SAMPLES[:WINDOW])
        assert window.frequencies_hz == alone.frequencies_hz


def test_a_window_begun_by_the_first_release_ends_as_it_would_have():
    """That release wrote the snapshot after `SAMPLES[:1500]`, a gap and `SAMPLES[2000:2010]`."""
    text = lzma.decompress(Path(__file__).with_name("snapshot-1.json.xz").read_bytes())
    detector = Detector([RELEASED])
    detector.restore(
        json.loads(text, object_hook=lambda it: np.array(it["array"]) if "array" in it else it)
    )
    (window,) = detector.feed(SAMPLES[2010:4500])
    assert (window.statistic, window.threshold) == pytest.approx((6.67713, 17.14456), rel=2e-4)
    assert window.frequencies_hz == pytest.approx((1.401504, 3.856255, 5.584565, 7.174598))


def test_no_covariance_spans_a_gap(reference):
    pieces = [SAMPLES[:1500], SAMPLES[2000:2010] + 50, SAMPLES[3000:5490] - 20]
    detector, windows = Detector([reference]), []
    for piece in pieces:
        windows += detector.skip(7) + detector.feed(piece)
    (window,) = windows
    assert window.statistic == pytest.approx(plain_statistic(reference, pieces), rel=1e-3)


def test_rows_that_are_not_numbers_are_gaps(reference):
    samples = SAMPLES[:WINDOW].copy()
    samples[1000:1010, 2] = np.nan
    (window,) = judge(reference, samples)
    expected = plain_statistic(reference, [samples[:1000], samples[1010:]])
    assert window.statistic == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(("held", "tested"), [(WINDOW // 2, True), (WINDOW // 10, False)])
def test_a_long_gap_closes_the_window_on_what_it_has(held, tested):
    detector = Detector([chain_reference()])
    detector.feed(SAMPLES[:held])
    assert detector.skip(WINDOW - 1) == []
    (window,) = detector.skip(1)
    assert (window.end, window.statistic is not None, window.faults) == (0, tested, ())
    assert detector.skip(10**15) == []
    assert [window.end for window in detector.feed(SAMPLES[:WINDOW])] == [WINDOW]


def test_offsets_drift_and_level_do_not_move_the_statistic():
    samples = SAMPLES[:WINDOW].astype(float)
    disturbed = 1e3 * samples + 9810 + np.linspace(0, 100, WINDOW)[:, None]
    (plain,), (moved,) = (judge(chain_reference(), each) for each in (samples, disturbed))
    assert moved.statistic == pytest.approx(plain.statistic, rel=0.01)


@pytest.mark.parametrize("level", [1e-20, 1e-26, 1e-30, 1e-34])
def test_a_signal_at_the_end_of_single_precision_is_not_taken_for_damage(reference, level):
    (window,) = judge(reference, level * SAMPLES[:WINDOW].astype(float))
    assert not window.indication


@pytest.mark.parametrize("method", ["robust", "conventional"])
@settings(max_examples=30)
@given(
    pattern=arrays(float, (37, 4), elements=st.floats(allow_nan=False, allow_infinity=False)),
    level=st.sampled_from([0, 1e-300, 1e-20, 1, 1e15, 1e300]),
    whole=st.booleans(),
)
def test_no_finite_input_raises_or_gives_a_number_that_is_not_finite(method, pattern, level, whole):
    samples = SAMPLES[:WINDOW].astype(float) * level
    samples[: WINDOW if whole else 37] = np.resize(pattern, (WINDOW if whole else 37, 4))
    (window,) = judge(chain_reference(method, with_model=True), samples)
    numbers = [each for each in (*astuple(window), *window.frequencies_hz) if type(each) is float]
    assert np.isfinite(numbers).all()


def test_a_snapshot_fits_only_its_own_version_and_reference():
    snapshot = Detector([chain_reference()]).snapshot()
    with pytest.raises(ValueError, match="other references"):
        Detector([chain_reference(seed=1)]).restore(snapshot)
    with pytest.raises(ValueError, match="version 99"):
        Detector([chain_reference()]).restore(snapshot | {"version": 99})


def test_samples_of_another_shape_are_refused():
    with pytest.raises(ValueError, match=r"\[n, 4\]"):
        judge(chain_reference(), SAMPLES[:, :3])
