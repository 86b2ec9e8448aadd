import io
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from estimators.vibration import BadReference, Reference
from tests.structures import CHAIN, WINDOW, chain_reference, judge

# Written once and never again: references in the field must open in every later version.
FORMAT_1 = (Path(__file__).parent / "format-1.npz").read_bytes()
ARRAYS = dict(np.load(io.BytesIO(FORMAT_1), allow_pickle=False))


def saved(arrays):
    content = io.BytesIO()
    np.savez(content, **arrays)
    return content.getvalue()


def test_a_file_of_format_1_opens_and_finds_damage():
    reference, rng = Reference.from_bytes(FORMAT_1), np.random.default_rng(0)
    assert (reference.rate_hz, reference.channels, reference.window_samples) == (20, 4, 4000)
    assert reference.temperature_range == (5, 15)
    (healthy,) = judge(reference, CHAIN.accelerations(rng, 4000))
    (damaged,) = judge(reference, CHAIN.accelerations(rng, 4000, {1: 0.1}))
    assert (healthy.indication, damaged.element) == (False, "spring2")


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


@pytest.mark.parametrize("name", ARRAYS)
def test_every_array_is_checked(name):
    without = {key: array for key, array in ARRAYS.items() if key != name}
    for arrays in (without, without | {name: np.full(ARRAYS[name].shape, np.nan)}):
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
