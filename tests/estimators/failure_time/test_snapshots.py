"""A release's snapshots restore in every later one, and a damaged snapshot does no harm."""

from copy import deepcopy

import numpy as np
import pytest

from estimators.failure_time import Forecaster, ForecastSettings
from tests.estimators.failure_time.make_snapshots import READINGS, load, snapshot_after
from tests.estimators.failure_time.records import MODELS, failing_slope, feed, forecasts

pytestmark = pytest.mark.parametrize("model", MODELS)


@pytest.mark.parametrize("readings", READINGS)
def test_a_released_snapshot_carries_on(model, readings):
    snapshot = load(1)[model][str(readings)]
    forecaster = Forecaster(ForecastSettings(model=model))
    forecaster.restore(snapshot)
    stood = snapshot["latest"] and (snapshot["latest"]["state"], snapshot["latest"]["t_f"])
    assert (forecaster.latest and (forecaster.latest.state, forecaster.latest.t_f)) == stood

    times, values = failing_slope()
    last = feed(forecaster, times[readings:], values[readings:])[-1]
    unbroken = forecasts(times, values, model=model)[-1]
    assert (last.state, last.t_f) == ("final", pytest.approx(unbroken.t_f, abs=0.2))


def paths(state, above=()):
    for key, value in state.items():
        yield (*above, key), value
        if isinstance(value, dict):
            yield from paths(value, (*above, key))


def damaged(snapshot):
    """Copies with one key lost, of the wrong type or of the wrong shape, and that key."""
    for (*above, key), value in paths(snapshot):
        wrong = [KeyError, b"wrong"]
        if isinstance(value, np.ndarray):
            wrong += [
                value[..., 1:],
                value[None],
                value.astype("f4"),
                np.repeat(value, 200, axis=0),
            ]
        for replacement in wrong:
            copy = part = deepcopy(snapshot)
            for name in above:
                part = part[name]
            part[key] = replacement
            if replacement is KeyError:
                del part[key]
            yield copy, key


def test_a_damaged_snapshot_is_refused_and_changes_nothing(model):
    before = snapshot_after(model, 250)
    forecaster = Forecaster(ForecastSettings(model=model))
    forecaster.restore(before)
    for snapshot, key in damaged(snapshot_after(model, 560)):
        with pytest.raises(ValueError, match="snapshot" if key == "model_state" else key):
            forecaster.restore(snapshot)
        np.testing.assert_equal(forecaster.snapshot(), before)


@pytest.mark.parametrize("snapshot", [None, [], {}])
def test_what_is_no_snapshot_is_refused(model, snapshot):
    with pytest.raises(ValueError, match="snapshot"):
        Forecaster(ForecastSettings(model=model)).restore(snapshot)


def test_a_restored_forecaster_leaves_its_snapshot_alone(model):
    snapshot = snapshot_after(model, 250)
    kept = deepcopy(snapshot)
    forecaster = Forecaster(ForecastSettings(model=model))
    forecaster.restore(snapshot)
    times, values = failing_slope()
    feed(forecaster, times[250:300], values[250:300])
    np.testing.assert_equal(snapshot, kept)
