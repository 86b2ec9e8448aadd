import pytest

from daemon.errors import InputError
from daemon.overwriting import REFERENCE, REPORT, check_output
from tests.commands import ROOT

A_REPORT = "\n<!doctype html>\n<title>Replay of a.csv · Brinkwatch</title>".encode()
A_REFERENCE = (ROOT / "tests/estimators/vibration/format-1.npz").read_bytes()


@pytest.mark.parametrize(
    ("kind", "own", "foreign"),
    [
        (REPORT, A_REPORT, [b"time,a\n1,2\n", b"SQLite format 3\0", b"<!doctype html><p>Mine"]),
        (REFERENCE, A_REFERENCE, [A_REPORT, b"PK\x03\x04" + bytes(26) + b"xl/workbook.xml"]),
    ],
    ids=["report", "reference"],
)
def test_only_a_new_or_empty_file_or_one_of_its_kind_is_written(tmp_path, kind, own, foreign):
    path = tmp_path / "out"
    check_output("--out", path, kind)
    for content in (b"", own):
        path.write_bytes(content)
        check_output("--out", path, kind)
    for content in foreign:
        path.write_bytes(content)
        with pytest.raises(InputError, match=f"out exists and is not {kind.name}"):
            check_output("--out", path, kind)


def test_an_input_is_kept_under_any_of_its_names(tmp_path):
    given = tmp_path / "given"
    given.write_bytes(A_REPORT)
    (tmp_path / "soft").symlink_to(given)
    (tmp_path / "hard").hardlink_to(given)
    for name in ("given", "soft", "hard", f"../{tmp_path.name}/given"):
        with pytest.raises(InputError, match="would replace an input"):
            check_output("--out", tmp_path / name, REPORT, [None, given])


def test_a_folder_or_a_missing_one_is_refused(tmp_path):
    for path in (tmp_path, tmp_path / "missing" / "out"):
        with pytest.raises(InputError, match="a folder that exists"):
            check_output("--out", path, REPORT)
