"""Widening, on measurements that are drawn as the reference expects them."""

import numpy as np
import pytest

from estimators.vibration import Reference, Window, seasons
from estimators.vibration.criterion import judge
from estimators.vibration.measurement import Measurement
from tests.girder import girder_reference
from tests.structures import RELEASED

# A loss in the first span lowers mostly the third mode.
DAMAGE = np.array([0, -0.1, -1, 0, 0, -0.3]) * 0.025


class Site:
    def __init__(self):
        self.reference, self.gathered = girder_reference(), seasons.Gathered()
        self.rng, self.hour, self.versions = np.random.default_rng(0), 0, 1

    def run(self, positions, offsets=0.0):
        """The share of these hours that is indicated."""
        first, flags = girder_reference()._fit.normal, []
        changes = first.seasons[0].change + np.outer(positions, first.environment.direction)
        noise = self.rng.multivariate_normal(0 * DAMAGE, first.error, len(positions))
        for change in changes + offsets + noise:
            fit, found = self.reference._fit, Measurement(change, first.error, 128)
            _, statistic, threshold = judge(fit.normal, fit.signatures, found, None, 0.01)
            flags.append(statistic > threshold)
            window = Window(0, statistic, threshold, flags[-1], _measurement=found)
            self.hour += 1
            if wider := seasons.gather(self.gathered, self.reference, window, 3600.0 * self.hour):
                self.reference, self.versions = wider, self.versions + 1
        return np.mean(flags)


def test_seasons_that_pass_widen_the_reach_and_sharpen_the_test():
    site, winter = Site(), np.full(100, 0.04)
    before = Site().run(winter, DAMAGE / 2.5)
    assert site.run(np.linspace(0, 0.045, 600)) < 0.02
    assert site.versions >= 5
    assert site.reference.discount.highest > girder_reference().discount.highest + 0.02
    content = site.reference.to_bytes()
    assert Reference.from_bytes(content).to_bytes() == content
    assert site.run(winter, DAMAGE / 2.5) > before + 0.2


@pytest.mark.parametrize("hours", [300, 1000])
def test_damage_that_grows_with_a_new_season_is_not_learned(hours):
    site, growth = Site(), np.linspace(0, 1, hours)
    site.run(0.04 * growth, np.outer(growth, DAMAGE))
    assert site.run(np.full(100, 0.04), DAMAGE) > 0.75


def test_indicated_windows_are_learned_only_on_a_persons_word():
    site, frost = Site(), np.array([0.03, 0.01, 0.05, 0, 0.02, 0.01])
    with pytest.raises(ValueError, match="needs 5 recently indicated windows"):
        seasons.accept(site.gathered, site.reference)
    assert site.run(np.full(300, 0.03), frost) == 1
    assert site.versions == 1
    site.reference = seasons.accept(site.gathered, site.reference)
    assert site.run(np.full(100, 0.035), frost) < 0.03
    assert site.run(np.zeros(100)) < 0.03
    assert site.run(np.full(50, 0.03), frost + DAMAGE) > 0.9


def test_a_released_reference_is_never_widened():
    gathered = seasons.Gathered()
    assert seasons.gather(gathered, RELEASED, Window(0, 1.0, 2.0), 0.0) is None
    with pytest.raises(ValueError, match="format 2"):
        seasons.accept(gathered, RELEASED)
