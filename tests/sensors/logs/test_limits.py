"""Small files that would cost gigabytes or hours are refused for what they are."""

import gzip
import io
import random
import zipfile

import pytest

from sensors.errors import LogError
from sensors.logs import blocks, table
from tests.logs import DIALECTS, workbook

SHEET, END = "xl/worksheets/sheet1.xml", b"</sheetData>"
START = "time,a\n1,2\n"


def changed(old, new, part=SHEET):
    with (
        zipfile.ZipFile(io.BytesIO(workbook(Data=[["time", "a"], [1, 2]]))) as source,
        zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive,
    ):
        for name in source.namelist():
            text = source.read(name)
            archive.writestr(name, text.replace(old, new, 1) if name == part else text)
    return content.getvalue()


def row(content):
    return b"<row>" + content + b"</row>"


WORKBOOKS = {
    "a cell of over 100,000": row(b'<c t="inlineStr"><is><t>' + b"x" * 200_000 + b"</t></is></c>"),
    "a row of over 16,384 cells": row(b"<c><v>1</v></c>" * 20_000),
    "a row numbered beyond": b'<row r="2000000000"><c><v>1</v></c></row>',
    "very wide and nearly empty": row(b'<c r="XFD3"/>') * 2000,
    "more than 5,000 columns": row(b'<c r="XFD3"><v>1</v></c>'),
    "a tag of over a megabyte": b'<row spans="' + b"1" * 2_000_000 + b'"/>',
    "unpacks to over 200 times": b" " * 10_000_000,
}


@pytest.mark.parametrize("message", WORKBOOKS)
def test_a_workbook_with_something_huge(read, message):
    with pytest.raises(LogError, match=message.removeprefix("a ")):
        read(changed(END, WORKBOOKS[message] + END), name=".xlsx")


@pytest.mark.parametrize(
    ("old", "new", "part", "message"),
    [
        (
            b"<worksheet",
            b'<!DOCTYPE a [<!ENTITY b "c">]><worksheet',
            SHEET,
            "declares XML entities",
        ),
        (b"<sheets>", b"<sheets>" + b"<sheet/>" * 300, "xl/workbook.xml", "too many sheets"),
        (b"</cellXfs>", b"<xf/>" * 310_000 + b"</cellXfs>", "xl/styles.xml", "too many sheets, st"),
    ],
    ids=["entities", "sheets", "styles"],
)
def test_a_workbook_with_huge_settings(read, old, new, part, message):
    with pytest.raises(LogError, match=message):
        read(changed(old, new, part), name=".xlsx")


def test_a_style_in_the_last_column_does_no_harm(read):
    assert read(changed(END, row(b'<c r="XFD3" s="0"/>') + END), name=".xlsx") == [(1, "a", 2)]


def test_line_breaks_in_quotes_cannot_grow_a_row_without_end(read):
    with pytest.raises(LogError, match="line 3: begins a row of over 100,000 characters"):
        read(gzip.compress((START + '"\n",' * 100_000).encode()))
    assert len(read('time,a,note\n1,2,"two\nlines"\n2,3,\n')) == 2


def test_a_compressed_file_that_is_nearly_all_repeats(read):
    with pytest.raises(LogError, match="unpacks to over 200 times its size"):
        read(gzip.compress((START + ("#" * 999 + "\n") * 20_000).encode()))


def test_json_lines_that_would_be_a_vast_and_empty_table(read):
    keys = ", ".join(f'"k{n}": 1' for n in range(4000))
    with pytest.raises(LogError, match="too many different keys"):
        read(f'{{"time": 0, {keys}}}\n' + '{"time": 1}\n' * 3000)


def test_short_rows_under_very_many_headings(read):
    headings = ",".join(f"c{n}" for n in range(4000))
    with pytest.raises(LogError, match="far shorter than its 4,001 columns"):
        read(f"time,{headings}\n" + "".join(f"{n},1\n" for n in range(1000)))


def test_xml_that_expands_by_itself(read):
    text = DIALECTS["Solinst .xle"].text.replace("<Body", '<!DOCTYPE a [<!ENTITY b "c">]><Body')
    with pytest.raises(LogError, match="declares entities"):
        read(text)


def test_too_many_sensors_can_still_be_chosen_from(read, monkeypatch):
    monkeypatch.setattr(table, "MAX_SENSORS", 10)
    content = "time,sensor,value\n" + "".join(f"1,p{n},{n}\n" for n in range(30))
    with pytest.raises(LogError, match="over 10 sensors; choose some"):
        read(content)
    assert read(content, sensors=("p29",)) == [(1, "p29", 29)]


def test_headings_that_never_stop_changing(read, monkeypatch):
    monkeypatch.setattr(blocks, "MAX_HEADINGS", 5)
    names = random.Random(0).sample(range(99), 9)
    with pytest.raises(LogError, match="changes its headings over 5 times"):
        read("".join(f"time,a{name}\n1,2\n" for name in names))
