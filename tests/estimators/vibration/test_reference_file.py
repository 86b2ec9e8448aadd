import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from estimators.vibration import BadReference, Detector, Reference
from tests.girder import GIRDER
from tests.structures import CHAIN, FORMATS, WINDOW, chain_reference, judge

FORMAT_1 = FORMATS[1]
EVERY = {n: dict(np.load(io.BytesIO(each), allow_pickle=False)) for n, each in FORMATS.items()}
ARRAYS = EVERY[1]


def saved(arrays):
    content = io.BytesIO()
    np.savez(content, **arrays)
    return content.getvalue()


def test_a_file_of_format_1_gives_the_statistics_of_its_release():
    reference, rng = Reference.from_bytes(FORMAT_1), np.random.default_rng(0)
    assert (reference.rate_hz, reference.channels, reference.window_samples) == (20, 4, 4000)
    assert reference.temperature_range == (5, 15)
    records = [CHAIN.accelerations(rng, 4000, loss) for loss in (None, {1: 0.02}, {1: 0.1})]
    windows = judge(reference, np.concatenate(records))
    assert [w.statistic for w in windows] == pytest.approx([3.944, 42.577, 619.242], rel=2e-4)
    assert [w.threshold for w in windows] == pytest.approx([17.133] * 3, rel=1e-4)
    assert [w.element for w in windows] == [None, "spring2", "spring2"]
    assert np.load(io.BytesIO(reference.to_bytes()))["format"] == 1


def test_a_file_of_format_2_keeps_its_weather_its_seasons_and_its_statistics():
    reference, rng = Reference.from_bytes(FORMATS[2]), np.random.default_rng(0)
    assert reference.channel_names == tuple("abcde")
    assert reference.to_bytes() == FORMATS[2]
    records = [GIRDER.record(rng, -5, loss) for loss in (None, {0: -0.3}, {8: 0.2})]
    windows = Detector([reference]).feed(np.concatenate(records), temperature=-5)
    assert [w.statistic for w in windows] == pytest.approx([12.06, 10.87, 456.27], rel=0.01)
    assert [w.element for w in windows] == [None, None, "s8"]


@pytest.mark.parametrize("method", ["robust", "conventional"])
@pytest.mark.parametrize("with_model", [False, True])
def test_a_reference_comes_back_unchanged(method, with_model):
    reference = chain_reference(method, with_model=with_model)
    again = Reference.from_bytes(reference.to_bytes())
    samples = CHAIN.accelerations(np.random.default_rng(1), 2 * WINDOW, {0: 0.1})
    assert again.to_bytes() == reference.to_bytes()
    assert (again.modes, again.method) == (reference.modes, method)
    assert judge(again, samples) == judge(reference, samples)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "not a readable"),
        (FORMAT_1[:-100], "not a readable"),
        (saved({"x": np.zeros(3)}), "not a vibration reference"),
        (saved(ARRAYS | {"format": 3}), "upgrade Brinkwatch"),
        (saved(ARRAYS | {"elements": np.array([{}], dtype=object)}), "not a readable"),
        (saved(ARRAYS | {"window_samples": 10}), "too short"),
        (saved(ARRAYS | {"covariance": -ARRAYS["covariance"]}), "not a covariance"),
        (saved(ARRAYS | {"scale": ARRAYS["scale"][:3]}), "do not fit"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_anything_else_is_refused(content, message):
    with pytest.raises(BadReference, match=message):
        Reference.from_bytes(content)


@pytest.mark.parametrize(("number", "name"), [(n, name) for n in EVERY for name in EVERY[n]])
def test_every_array_is_checked(number, name):
    without = {key: array for key, array in EVERY[number].items() if key != name}
    for arrays in (
        without,
        without | {name: np.full([n or 1 for n in EVERY[number][name].shape], np.nan)},
    ):
        with pytest.raises(BadReference):
            Reference.from_bytes(saved(arrays))


@given(at=st.integers(0, len(FORMAT_1) - 1), bit=st.integers(0, 7))
def test_a_flipped_bit_is_refused_or_harmless(at, bit):
    damaged = bytearray(FORMAT_1)
    damaged[at] ^= 1 << bit
    try:
        reference = Reference.from_bytes(bytes(damaged))
    except BadReference:
        return
    assert reference.to_bytes() == Reference.from_bytes(FORMAT_1).to_bytes()
