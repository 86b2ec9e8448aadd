import copy
import tomllib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from daemon.errors import InputError
from daemon.studies.reading import KINDS, parse_study, read_study_text
from estimators.reliability import ImpossibleStudy
from tests.daemon.studies.texts import EXAMPLES, edited, example

SYSTEM, SIZE, FLEET, LIFE = "series-system", "delamination", "slab-bridge", "service-life"


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        (SYSTEM, 'kind = "system"', "", "kind: required"),
        (SYSTEM, '"system"', "“system”", "use straight quotes"),
        (SYSTEM, "human_factor", "human_facter", "detection.human_facter: unknown key; did you"),
        (SYSTEM, "3.5, sd = 0.1", "3.5, sd = -0.1", "variables.S.sd: must give a spread"),
        (SYSTEM, "3.5, sd = 0.1", "3.5, sd = 0.1, cov = 0.1", "variables.S.sd: give either"),
        (SYSTEM, "mean = 3.5", "mean = -3.5", "variables.S.mean: must be more than 0"),
        (SYSTEM, '"weibull"', '"beta"', "variables.S.distribution: 'beta' is not one of"),
        (
            SYSTEM,
            "M_R1 * R1",
            "m_r1 * R1",
            "limit_states.bar1: m_r1 is no variable; did you mean M_R1",
        ),
        (SYSTEM, "M_R1 * R1", "eval(R1)", "limit_states.bar1: eval is no function"),
        (SYSTEM, "mean = 3.5", 'mean = "S"', "variables.S: depends on itself"),
        (
            SYSTEM,
            "damage_correlation = 0.5",
            "damage_correlation = 2",
            "correlations[2].coefficient",
        ),
        (SYSTEM, '["D1", "D2"]', '["D1", "D3"]', "correlations[2].between: D3 is no random"),
        (SYSTEM, '["D1", "D2"]', '["R2", "R1"]', "correlations[2].between: repeats"),
        (SYSTEM, "[variables]", 'cut_sets = [["bar1"]]\n[variables]', "cut_sets: leave out bar2"),
        (SYSTEM, "(1 - D1)", "(1 - D1 * t)", "years: required"),
        (SYSTEM, "\nS = ", "\nmean_resistance = 6\nS = ", "the calibration sets it"),
        (SYSTEM, "target = 1e-3", "target = 0", "calibration.target: must be at least"),
        (SYSTEM, "{ D1 = 0 }", "{ D = 0 }", "calibration.given.D: is no variable"),
        (SYSTEM, "[0.05, 0.4]", "[0.05, -0.4]", "detection.information: must be symmetric"),
        (SYSTEM, 'bar2 = "D2"', 'bar2 = "D2 *"', "detection.loss.bar2: the formula ends"),
        (SYSTEM, "damage_correlation = [", "S = [", "sweep.S: must be a plain number"),
        (SIZE, ", high = 40", "", "size.high: required"),
        (SIZE, "0.5 + 0.05", "0.5 - 0.05", "sensor.sd: must be 0 or more"),
        (SIZE, "1 + 0.9", "1 - 0.9", "sensor.mean: the estimate must rise"),
        (SIZE, "0.03\nest", "3\nest", "accepted_risk: must be less than 1"),
        (SIZE, "[12, 15, 17]", "[12, [1, 2]]", "estimates[2]: features need a training"),
        (FLEET, "[10, 15,", "[0.5, 15,", "inspection.every_years: is shorter than a step"),
        (FLEET, "[10, 15,", "[10, -15,", "inspection.every_years[2]: must be greater than 0"),
        (FLEET, "growth_per_year", "growth_per_use", "usage.per_year: required, since damage"),
        (FLEET, "exposure_hours", "# ", "usage.exposure_hours: required"),
        (FLEET, "\nload =", "\n# ", "load: required"),
        (FLEET, "\nk = ", "\nage = 1\nk = ", "variables.age: this name is taken"),
        (FLEET, "0.02\n", "2\n", "discount_rate: must be less than 1"),
        (LIFE, "years = 50", "years = 30", "monitoring_years: must be before"),
        (LIFE, "years = 50", 'years = "50"', "years: must be a whole number"),
        (LIFE, "(1 - damage)", "1", "strength: must depend on damage"),
        (LIFE, "repair = 10", "repair = nan", "costs.repair: must be a finite number"),
        (LIFE, "z = ", '"z\\u001b[2J" = ', "variables.z [2J: name it"),
    ],
)
def test_an_impossible_study_is_refused_by_its_key(name, old, new, message):
    with pytest.raises(InputError) as refusal:
        parse_study(edited(example(name), (old, new)))
    assert message in str(refusal.value)


def _places(keys, path=()):
    for key, value in keys.items() if isinstance(keys, dict) else enumerate(keys):
        yield (*path, key)
        if isinstance(value, dict | list):
            yield from _places(value, (*path, key))


DOCUMENTS = [tomllib.loads(path.read_text("utf-8")) for path in sorted(EXAMPLES.glob("*.toml"))]
PLACES = [(keys, path) for keys in DOCUMENTS for path in _places(keys) if path != ("kind",)]
STRANGERS = [
    0,
    -1,
    1e300,
    1e-300,
    10**400,
    True,
    "",
    "x",
    "1/0",
    "t",
    "size",
    [],
    [[]],
    {},
    {"x": 1},
]


@settings(max_examples=600)
@given(st.sampled_from(PLACES), st.sampled_from(STRANGERS))
def test_any_value_anywhere_gives_a_study_or_a_refusal_with_a_key(place, stranger):
    keys, (*parents, last) = copy.deepcopy(place[0]), place[1]
    table = keys
    for parent in parents:
        table = table[parent]
    table[last] = stranger
    kind = KINDS[keys.pop("kind")]
    try:
        outcome = kind(**keys)
    except ImpossibleStudy as refusal:
        outcome = refusal
    assert isinstance(outcome, kind) or outcome.key


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_pasted_and_saved_on_windows_reads_the_same(tmp_path, encoding):
    path = tmp_path / "study.toml"
    path.write_text(example(SIZE).replace(" ", "\xa0"), encoding, newline="\r\n")
    assert parse_study(read_study_text(path)).run() == parse_study(example(SIZE)).run()


def test_a_file_in_windows_1252_reads_as_it_was_written(tmp_path):
    path = tmp_path / "study.toml"
    path.write_text(example(SYSTEM), "cp1252")
    assert read_study_text(path) == example(SYSTEM)
