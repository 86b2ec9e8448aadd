"""The probability of failure that follows the size of a measured loss."""

from functools import cache

import numpy as np
import pytest
from scipy import stats

from daemon.monitor.planning import plan_site
from daemon.site.source import SiteSource
from daemon.studies.limits import unreachable_limits
from daemon.studies.live import ceiling, prepare
from estimators.reliability.live import LiveRisk
from estimators.reliability.runs import Measured
from estimators.vibration.losses import MODEL_ERROR
from tests.daemon.studies.texts import CHAIN_STUDY, edited
from tests.sites import HEAD, deck, rule
from tests.structures import CHAIN, RELEASED, WINDOW, chain_reference, judge

# A sensitive reference sees almost any loss that this study expects, so a yes or no says little.
STUDY = """
kind = "system"
samples = 300_000
variables.R = { distribution = "lognormal", mean = 1.6, cov = 0.1 }
variables.S = { distribution = "lognormal", mean = 1, cov = 0.05 }
variables.A = { distribution = "exponential", mean = 0.03 }
variables.B = { distribution = "exponential", mean = 0.02 }
limit_states.chain = "R * (1 - A - B / 2) - S"
detection.loss = { spring2 = "A", spring4 = "B" }
"""


@cache
def prepared(text=STUDY, reference=None):
    return prepare(text, (reference or chain_reference(with_model=True)).to_bytes())


def measured(window):
    parts = (window._departure.change, window._departure.own, window._departure.shared)
    return Measured(0, *(each.tolist() for each in parts))


@cache
def windows(spring=1, loss=0.0, count=4, reference=None):
    samples = CHAIN.accelerations(np.random.default_rng(5), count * WINDOW, {spring: loss})
    return judge(reference or chain_reference(with_model=True), samples)


def risks(seen, text=STUDY, reference=None):
    live, used = LiveRisk(prepared(text, reference)), reference or chain_reference(with_model=True)
    return [live.observe_change(200.0 * at, measured(w), used) for at, w in enumerate(seen)]


@pytest.mark.parametrize("reference", [None, RELEASED], ids=["new", "released"])
def test_the_posterior_rises_with_the_true_loss_to_far_above_the_prior(reference):
    losses = (0.0, 0.05, 0.1, 0.2, 0.3)
    found = [risks(windows(1, each, 4, reference), STUDY, reference)[-1] for each in losses]
    ratios = [risk.posterior / risk.prior for risk in found]
    assert ratios == sorted(ratios)
    assert ratios[0] < 0.2
    assert ratios[2] > 2
    assert ratios[3] > 10


@pytest.mark.parametrize(("spring", "loss"), [(1, 0.0), (1, 0.04), (1, 0.15), (3, 0.1)])
def test_it_agrees_with_bayes_rule_on_a_grid(spring, loss):
    window = windows(spring, loss)[0]
    seen, signatures = window._departure, chain_reference(with_model=True)._fit.signatures
    a, b = np.meshgrid(*[(np.arange(300) + 0.5) / 1000] * 2)
    expected = signatures.of(1, a) + signatures.of(3, b)
    error = seen.own + seen.shared + np.diag((MODEL_ERROR * seen.change) ** 2)
    errors = error + MODEL_ERROR**2 * expected[..., None] * expected[..., None, :]
    left = (seen.change - expected)[..., None]
    distance = np.sum(left * np.linalg.solve(errors, left), axis=(-1, -2))
    density = np.exp(-distance / 2) / np.sqrt(np.linalg.det(2 * np.pi * errors))
    weights = np.exp(-a / 0.03 - b / 0.02) * density
    of_r, of_s = np.log1p(0.1**2), np.log1p(0.05**2)
    margin = np.log(1.6 * (1 - a - b / 2)) - of_r / 2 + of_s / 2
    truth = np.average(stats.norm.cdf(-margin / np.sqrt(of_r + of_s)), weights=weights)
    (risk,) = risks([window])
    assert risk.posterior == pytest.approx(0.95 * truth + 0.05 * risk.prior, rel=0.2)


def test_one_odd_window_changes_nothing_and_two_are_believed():
    healthy, damaged = windows(), windows(1, 0.3)
    before, blip, after = risks([*healthy[:3], damaged[0], healthy[3]])[-3:]
    assert blip.posterior == before.posterior
    assert after.posterior < after.prior
    found = risks([*healthy, *damaged[:2], *healthy[:2]])
    assert found[5].posterior > 100 * found[5].prior
    assert found[-1].posterior < found[-1].prior


def test_windows_share_their_error_so_that_repeating_one_adds_little():
    first, *_, last = risks([windows(1, 0.1)[0]] * 50)
    assert last.posterior == pytest.approx(first.posterior, rel=0.1)


def test_damage_that_the_study_does_not_know_is_no_comfort():
    risk = risks(windows(2, 0.2))[-1]
    assert risk.posterior >= risk.prior
    risk = risks(windows(1, 0.3), CHAIN_STUDY)[-1]
    assert risk.posterior > 2 * risk.prior


def test_with_more_elements_it_still_falls_and_rises():
    more = 'variables.C = { distribution = "exponential", mean = 0.03 }\n'
    text = edited(
        STUDY, ("300_000", "20_000"), ("- B / 2", "- C"), ('"B" }', '"B", spring3 = "C" }')
    )
    healthy, damaged = (risks(windows(2, loss), text + more)[-1] for loss in (0.0, 0.25))
    assert healthy.posterior < healthy.prior / 2
    assert damaged.posterior > 10 * damaged.prior


def test_the_size_of_the_evidence_lifts_the_ceiling():
    reference = chain_reference(with_model=True).to_bytes()
    small = edited(STUDY, ("300_000", "10_000"))
    assert ceiling(small + 'detection.update = "indication"', reference, 0) < 1e-3
    assert LiveRisk(prepared()).ceiling(0, chain_reference(with_model=True)) > 0.5


def test_a_limit_that_no_evidence_could_reach_is_warned_of():
    def warnings(above):
        risky = rule(
            "risky", "warning", f'when = "probability_of_failure"\nabove = {above}', "bridge"
        )
        study = edited(CHAIN_STUDY, ("20_000", "5_000")) + 'update = "indication"'
        files = {"deck.npz": RELEASED.to_bytes(), "study.toml": study.encode()}
        tables = HEAD + deck('reference = "deck.npz"\nstudy = "study.toml"') + risky
        return unreachable_limits(plan_site(SiteSource(tables, files)), 0.0)

    assert warnings(0.01) == []
    (warning,) = warnings(0.1)
    assert "risky asks for 0.1, but whatever deck measures, its study gives at most 0.0" in warning
