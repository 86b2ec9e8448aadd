import subprocess
import sys
from datetime import UTC, datetime
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

from daemon.errors import InputError
from daemon.studies.live import live_kind, prepare
from daemon.studies.reading import parse_study
from estimators.reliability.live import LiveRisk
from estimators.vibration import smallest_detectable_loss
from tests.daemon.studies.texts import CHAIN_STUDY, SPRING_STUDY, edited, example
from tests.structures import CHAIN, WINDOW, chain_reference, judge

WINDOW_S, DAY_S = 200.0, 86_400.0
AGEING = """
kind = "system"
samples = 20_000
commissioned = 2000-01-01
years = [0, 20, 40]
variables.a = { distribution = "normal", mean = 0, sd = 1 }
limit_states.g = "5 - t / 20 - a"
detection.loss = "max(a, 0) * t / 1000"
"""


@cache
def prepared(text=CHAIN_STUDY, with_model=False):
    """With the paper's update, by yes or no."""
    key = "detection.update" if "detection.loss" in text else "update"
    return prepare(
        f'{text}\n{key} = "indication"\n', chain_reference(with_model=with_model).to_bytes()
    )


def risks(indications, text=CHAIN_STUDY, with_model=False, step_s=WINDOW_S):
    live = LiveRisk(prepared(text, with_model))
    return [live.observe_window(at * step_s, bool(seen)) for at, seen in enumerate(indications)]


@pytest.mark.parametrize(("text", "with_model"), [(CHAIN_STUDY, False), (SPRING_STUDY, True)])
def test_real_windows_lower_the_risk_until_a_spring_weakens(text, with_model):
    rng, reference = np.random.default_rng(3), chain_reference(with_model=with_model)
    records = CHAIN.accelerations(rng, 13 * WINDOW), CHAIN.accelerations(rng, 6 * WINDOW, {1: 0.3})
    healthy, damaged = ([w.indication for w in judge(reference, each)] for each in records)
    found = risks(healthy + damaged, text, with_model)
    assert all(risk.posterior < risk.prior < 1e-2 for risk in found[: len(healthy)])
    assert found[-1].posterior > 1e-2
    assert found[-1].posterior_index == pytest.approx(-special.ndtri(found[-1].posterior))


@pytest.mark.parametrize("indication", [False, True])
def test_the_first_window_gives_the_papers_update(indication):
    [found] = parse_study(CHAIN_STUDY).run(reference=chain_reference()).assessments
    truth = found.given_indication if indication else found.given_no_indication
    assert risks([indication])[0].posterior == pytest.approx(truth.value, rel=0.03)


def test_a_year_of_quiet_counts_as_a_few_inspections():
    # The test sees any damage half of the time, and the structure fails if and only if damaged.
    reference = chain_reference()
    loss = smallest_detectable_loss(reference, probability=0.5)
    changes = [("5 - t / 20", "2"), ('"max(a, 0) * t / 1000"', f'"{loss} * step(a - 2)"')]
    text = edited(AGEING, *changes) + "detection.human_factor = 1"
    year = risks([False] * 8766, text, step_s=3600)
    inspections = np.log2(year[-1].prior / year[-1].posterior)
    assert 1.5 < inspections < 3
    assert year[-1].posterior < year[10].posterior < year[0].posterior


@pytest.mark.parametrize("quiet", [30, 3000])
def test_one_false_indication_is_shrugged_off_and_four_are_believed(quiet):
    before, blip, after = risks([False] * quiet + [True, False])[-3:]
    assert blip.posterior < before.posterior + 0.05 * before.prior
    assert after.posterior == pytest.approx(before.posterior, rel=0.05)
    assert risks([False] * quiet + [True] * 4)[-1].posterior > 3 * before.prior


def test_the_risk_comes_down_again_after_a_repair():
    found = risks([True] * 100 + [False] * 6)
    assert found[-1].posterior < found[-1].prior < found[99].posterior


def test_old_evidence_fades_while_the_sensor_is_silent():
    live = LiveRisk(prepared())
    for at in range(100):
        live.observe_window(at * WINDOW_S, False)
    late = live.observe_window(1000 * DAY_S, True)
    assert late.posterior == pytest.approx(risks([True])[0].posterior, rel=1e-3)


@pytest.mark.parametrize("age", [0, 10, 40, 50])
def test_the_prior_follows_the_age_even_beyond_the_last(age):
    time = datetime(2000 + age, 1, 1, tzinfo=UTC).timestamp()
    risk = LiveRisk(prepared(AGEING)).observe_window(time, False)
    assert risk.prior_index == pytest.approx(5 - age / 20, abs=0.03)


@given(st.lists(st.tuples(st.floats(-1e9, 1e10), st.booleans()), max_size=30), st.integers(0, 30))
def test_a_restart_changes_nothing_and_any_history_gives_a_probability(history, cut):
    first, second = LiveRisk(prepared()), LiveRisk(prepared())
    for window in history[:cut]:
        first.observe_window(*window)
    second.load(first.save())
    for window in history[cut:]:
        risk = first.observe_window(*window)
        assert second.observe_window(*window) == risk
        assert 0 < risk.posterior <= 1


def test_a_reported_size_gives_the_studys_probability_however_often_it_is_repeated():
    text = example("delamination")
    live, result = LiveRisk(prepare(text, None)), parse_study(text).run()
    for diagnosis in result.diagnoses * 2:
        risk = live.observe_size(0, diagnosis.estimate)
        assert risk.posterior == pytest.approx(diagnosis.probability_of_failure.value)
        assert risk.prior == pytest.approx(result.prior.value)
    assert 0 < live.observe_size(0, -1e300).posterior < 1e-9
    assert np.isfinite(live.observe_size(0, 1e300).posterior_index)


def test_preparing_is_repeatable_and_small():
    assert prepared.__wrapped__() == prepared()
    assert len(prepare(example("delamination"), None)) < 300_000


def test_a_study_says_which_sensor_it_needs():
    assert [*map(live_kind, (CHAIN_STUDY, example("delamination")))] == ["vibration", "damage_size"]


@pytest.mark.parametrize(
    ("text", "key"),
    [
        (example("slab-bridge"), "kind"),
        (CHAIN_STUDY.partition("[detection]")[0], "detection"),
        (edited(AGEING, ("commissioned", "# ")), "commissioned"),
    ],
    ids=["life cycle", "no detection", "no date"],
)
def test_a_study_that_cannot_run_live_is_refused(text, key):
    with pytest.raises(InputError, match=f"^{key}: "):
        live_kind(text)


def test_a_study_that_does_not_fit_its_sensor_is_refused():
    plain, modelled = (chain_reference(with_model=each).to_bytes() for each in (False, True))
    for text, reference, message in [
        (SPRING_STUDY, plain, "detection.loss: names elements"),
        (edited(SPRING_STUDY, ("spring2", "spring9")), modelled, "detection.loss.spring9"),
        (CHAIN_STUDY, None, "needs an accelerometer"),
        (CHAIN_STUDY, b"PK", "reference: "),
        (example("delamination"), plain, "needs a sensor of size"),
        (edited(CHAIN_STUDY, ("R * (1 - D) - S", "R")), plain, "no failure was found"),
    ]:
        with pytest.raises(InputError, match=message):
            prepare(text, reference)


def test_the_daemon_is_spared_the_heavy_parts_of_scipy():
    program = "import sys, daemon.studies.live; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", program], capture_output=True, check=True)
    assert not {b"scipy.stats", b"scipy.signal", b"scipy.optimize"} & set(loaded.stdout.split())
