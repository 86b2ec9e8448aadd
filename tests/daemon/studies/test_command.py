import json
import re
from xml.etree import ElementTree

import pytest

from daemon.cli.risk import risk
from daemon.errors import InputError
from tests.daemon.studies.texts import CHAIN_STUDY, edited, example
from tests.structures import chain_reference

QUICK = "samples = 4096\n"
SHORT_BRIDGE = edited(
    example("slab-bridge"), ("years = 200", "years = 30"), ("20, 25, 50, 75, 100", "20")
)
ONE_SWEEP = edited(example("series-system"), ("resistance_correlation = [0, 0.5, 1]", ""))
INDESTRUCTIBLE = """
kind = "life_cycle"
years = 3
damage = {}
failures.fatal.above = 1
"""


@pytest.fixture
def study(tmp_path):
    return tmp_path / "study.toml"


def run(study, text, capsys, **options):
    study.write_text(text, "utf-8")
    report = study.with_suffix(".html")
    risk(study, report=report, workers=1, **options)
    return capsys.readouterr().out, report.read_text("utf-8")


@pytest.mark.parametrize(
    ("text", "answer", "charts"),
    [
        (ONE_SWEEP, "The probability of failure is 8.", 2),
        (example("delamination"), "Maintain at an estimate of 15.62 mm", 5),
        (example("service-life"), "Inspect in year 24", 2),
        (SHORT_BRIDGE, "Inspect every 15 years", 4),
        (INDESTRUCTIBLE, "fatal failure is then &lt; ", 1),
    ],
    ids=["system", "damage size", "service life", "life cycle", "no failure"],
)
def test_terminal_and_report_give_the_same_answer(study, capsys, text, answer, charts):
    printed, page = run(study, QUICK + text, capsys)
    assert answer in page
    assert answer.replace("&lt;", "<") in printed
    drawings = [ElementTree.fromstring(svg) for svg in re.findall("(?s)<figure.*?</figure>", page)]
    assert len(drawings) == charts
    assert all(drawing.find("svg/svg/path") is not None for drawing in drawings)
    assert not re.search(r"\b(nan|inf)\b|src=|href=|url\(|<script", page)


def test_the_system_report_concludes_and_prints_its_inputs(study, capsys):
    _, page = run(study, QUICK + ONE_SWEEP, capsys)
    answer = re.search('class="answer">(.*?)<', page)[1]
    assert re.search(r"8\.\d times the target of 0.001 to which bar1 was sized", answer)
    assert re.search(r"no indication lowers it by 3\d %, to 5\.\d times the target", answer)
    assert "when new and undamaged (D1 = 0)" in page
    assert re.search(r'pen-evacuate"[^>]*></path></svg>Indication', page)
    assert "<details" not in page  # which a printer leaves closed
    assert "human_factor = 0.95" in page


def test_json_gives_each_figure_its_error(study, capsys):
    printed, _ = run(study, QUICK + SHORT_BRIDGE, capsys, as_json=True)
    result = json.loads(printed)
    assert (result["kind"], result["seed"], result["samples"]) == ("life_cycle", 0, 4096)
    figure = result["best"]["probability_of_failure"]
    assert 0 < figure["standard_error"] < figure["value"]
    assert figure["is_bound"] is False


def test_the_users_words_stay_text(study, capsys):
    words = "<script>[bold]\\u001b[2J"
    text = edited(CHAIN_STUDY, ("chain =", f'"{words}" ='))
    printed, page = run(study, f'title = "{words}"\n{text}', capsys)
    assert printed.count("<script>[bold] [2J") == 2
    assert "<script" not in page


def test_a_learned_reference_gives_the_posteriors(study, capsys, tmp_path):
    reference = tmp_path / "chain.npz"
    reference.write_bytes(chain_reference().to_bytes())
    assert "add --reference" in run(study, CHAIN_STUDY, capsys)[0]
    assert "with no indication" in run(study, CHAIN_STUDY, capsys, reference=reference)[0]


def test_a_fault_found_in_a_worker_names_the_file_and_the_key(study):
    study.write_text(QUICK + edited(SHORT_BRIDGE, ("max(i_corr, 0)", "i_corr")), "utf-8")
    with pytest.raises(InputError, match=r"study\.toml: damage\.growth_per_year: must be 0"):
        risk(study, workers=2)


def test_wrong_paths_are_refused_before_any_work(study, tmp_path):
    with pytest.raises(InputError, match=r"study\.toml: cannot be read"):
        risk(study)
    study.write_text(CHAIN_STUDY)
    for options, message in [
        ({"report": study}, "would replace an input"),
        ({"report": tmp_path / "missing" / "report.html"}, "a folder that exists"),
        ({"reference": study}, "make one with brinkwatch baseline"),
    ]:
        with pytest.raises(InputError, match=message):
            risk(study, **options)
    assert study.read_text() == CHAIN_STUDY
