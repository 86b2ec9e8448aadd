import gzip
import random
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from sensors.errors import LogError
from sensors.logs import read_accelerations, spool
from sensors.times import TimeAxis

CLEAN = "time,a,b\n2026-03-13 14:00:00,1.5,-2\n2026-03-14 15:30:00,1234.25,\n"
FIRST, SECOND = (
    datetime(2026, 3, *rest, tzinfo=UTC).timestamp() for rest in [(13, 14), (14, 15, 30)]
)
READINGS = [(FIRST, "a", 1.5), (FIRST, "b", -2.0), (SECOND, "a", 1234.25)]


def with_times(first, second):
    return CLEAN.replace("2026-03-13 14:00:00", first).replace("2026-03-14 15:30:00", second)


SAVED = {
    "clean": CLEAN,
    "titles": 'North wall, 2026\n"Exported 13/03/2026",7\n\n' + CLEAN,
    "comments": "# made by a logger\n" + CLEAN + "# end\n",
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "quoted decimal commas": CLEAN.replace("1.5", '"1,5"').replace("1234.25", '"1.234,25"'),
    "thousands": CLEAN.replace("1234.25", '"1,234.25"'),
    "typographic minus": CLEAN.replace(",-2", ",\u22122"),
    "spaces": CLEAN.replace(",", " , "),
    "byte order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "windows-1252": ("Überwachung\n" + CLEAN).encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "blank rows": CLEAN.replace("\n", "\n,,\n\n"),
    "empty columns": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "footer": CLEAN + "End of file\n",
    "repeated headings": CLEAN.replace("-2\n", "-2\ntime,a,b\n"),
    "nan": CLEAN.replace(",\n", ",NAN\n"),
    "spreadsheet error": CLEAN.replace(",\n", ",#DIV/0!\n"),
    "units in cells": CLEAN.replace("1.5", "1.5 mm").replace("1234.25", "1234.25mm"),
    "total row": CLEAN + "Total,1235.75,-2\n",
    "sentinel": CLEAN.replace(",\n", ",-9999\n"),
    "newest first": "\n".join(CLEAN.splitlines()[i] for i in (0, 2, 1)),
    "date and time apart": CLEAN.replace("time", "date,time").replace(" ", ","),
    "12-hour clock": with_times("3/13/2026 2:00 PM", "3/14/2026 3:30:00 pm"),
    "day first": with_times("13/03/2026 14:00", "14/03/2026 15:30"),
    "dotted": with_times("13.03.26 14:00", "14.03.26 15:30"),
    "month names": with_times("13-Mar-2026 14:00", "14-Mar-2026 15:30"),
    "offsets": with_times("2026-03-13T15:00:00+01:00", "2026-03-14T15:30:00Z"),
    "unix seconds": with_times(f"{FIRST:.0f}", f"{SECOND:.0f}"),
    "unix milliseconds": with_times(f"{FIRST:.0f}000", f"{SECOND:.0f}000"),
    "counter and text": (
        "RECORD,time,a,note,b\n1,2026-03-13 14:00,1.5,ok,-2\n2,2026-03-14 15:30,1234.25,,\n"
    ),
    "long": "time,sensor,value\n" + "".join(f"{t},{name},{x}\n" for t, name, x in READINGS),
    "long, reordered": "Value,Tag,Time\n" + "".join(f"{x},{name},{t}\n" for t, name, x in READINGS),
    "json lines with a remark and NaN": (
        f'// site\n{{"time": {FIRST}, "a": 1.5, "b": -2}}\n'
        f'{{"time": {SECOND}, "a": 1234.25, "b": NaN}}\n'
    ),
    "json lines": f'{{"time": {FIRST}, "a": 1.5, "b": -2}}\n\n{{"a": 1234.25, "time": {SECOND}}}\n',
}


@pytest.mark.parametrize("form", SAVED)
def test_a_log_reads_the_same_however_it_was_saved(read, form):
    assert read(SAVED[form]) == READINGS


def test_a_workbook_reads_like_its_table(read, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes only"])
    sheet = book.create_sheet("data")
    sheet.append(["time", "a", "b"])
    for time, *values in [(FIRST, 1.5, -2), (SECOND, 1234.25, None)]:
        sheet.append([datetime.fromtimestamp(time, UTC).replace(tzinfo=None), *values])
    book.save(tmp_path / "book.xlsx")
    assert read((tmp_path / "book.xlsx").read_bytes(), name=".xlsx") == READINGS


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "holds no readings"),
        ("time,a\n", "holds no readings"),
        (with_times("01/02/2026 14:00", "02/02/2026 14:00"), "--date-order"),
        (with_times("13/01/2026 14:00", "01/14/2026 14:00"), "line 3: .* not a date"),
        ('time,a\n1,"1,234"\n', "--decimal"),
        ("time;a\n1;1.234\n", "--decimal"),
        ("time,a\n1,2\n2,oops\n3,4\n", "line 3: in column 'a', 'oops'"),
        ("time,a\n1,2\n2,3\nsoon,4\n", "line 4: 'soon'"),
        ("time,a\n1,2\n2,3,5\n", "line 3: has 3 cells under 2 headings"),
        ("time,a,a\n1,2,3\n", "two columns are headed 'a'"),
        ("clock,a,b\n12:00,1,2\n12:10,2,3\n", "no date"),
        ("Date,a\n46094.5,1\n46095.5,2\n", "spreadsheet's day number"),
        ("time,sensor,value,unit\n1,a,1,mm\n2,a,1,m\n", "line 3: 'a' changes its unit"),
        ("time,a\n1," + "1" * 200_000, "line 2: is over 100,000 characters"),
        ("time" + ",a" * 6000 + "\n1,2\n", "more than 5,000 columns"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-10], "cut short"),
        ('{"time": 1, "a": 2}\n{"time": 2,', "line 2: not valid JSON"),
    ],
    ids=lambda value: str(value)[:40],
)
def test_what_cannot_be_read_for_certain_is_refused_with_its_cause(read, content, message):
    with pytest.raises(LogError, match=message):
        read(content)


def test_one_late_date_settles_the_order_of_all(read):
    rows = "".join(f"01/02/2026 00:{m // 60:02}:{m % 60:02},1\n" for m in range(1000))
    assert datetime.fromtimestamp(read(f"time,a\n{rows}13/02/2026,1\n")[0][0], UTC).month == 2


def test_options_settle_what_the_file_leaves_open(read):
    ((time, _, value),) = read('time,a\n01/02/2026,"1,234"\n', date_order="mdy", decimal="comma")
    assert (datetime.fromtimestamp(time, UTC).day, value) == (2, 1.234)


@pytest.mark.parametrize(
    ("headings", "units", "axis"),
    [
        ("TIMER_(sec),Ext_(m),p [kPa]", ["m", "kPa"], "s"),
        ("time_h,crack_mm,crack_c", ["mm", None], "h"),
        ("t,x,y\nd,mm,deg", ["mm", "deg"], "d"),
        ('cycles,"Temp, °F (S/N: 1)",y', ["°F", None], "cycles"),
    ],
)
def test_units_come_from_the_headings(read, headings, units, axis):
    read(headings + "\n1,2,3\n2,3,4\n")
    assert (list(read.log.units.values()), read.log.axis) == (units, TimeAxis(axis))


@pytest.mark.parametrize("order", [1, -1], ids=["oldest first", "newest first"])
def test_the_hour_that_passes_twice_in_autumn_keeps_both_passes(read, order):
    clocks = ["01:30", "02:00", "02:30", "02:00", "02:30", "03:00"]
    rows = [f"2026-10-25 {clock},{number}\n" for number, clock in enumerate(clocks)]
    readings = read("time,a\n" + "".join(rows[::order]), timezone=ZoneInfo("Europe/Oslo"))
    assert [value for _, _, value in readings] == [0, 1, 2, 3, 4, 5]
    assert set(np.diff([time for time, _, _ in readings])) == {1800}


def test_a_time_that_spring_skipped_shows_that_the_logger_keeps_standard_time(read):
    with pytest.raises(LogError, match="--timezone \\+01:00"):
        read("time,a\n2026-03-29 02:30,1\n", timezone=ZoneInfo("Europe/Oslo"))


def test_overlapping_logs_keep_the_first_value_and_report_the_conflict(read):
    readings = read("time,a\n2,20\n3,30\n", "time,a\n1,10\n2,20\n3,31\n")
    assert readings == [(1, "a", 10), (2, "a", 20), (3, "a", 30)]
    assert (read.log.repeats, read.log.first_conflict) == (2, (3, "a", 30, 31))


def test_logs_on_different_clocks_are_not_merged(read):
    with pytest.raises(LogError, match="keeps time differently"):
        read(CLEAN, "time,a\n1,2\n")


def test_a_misspelt_sensor_gets_a_suggestion(read):
    with pytest.raises(LogError, match="did you mean 'crack'"):
        read("time,crack\n1,2\n", sensors=("crak",))


def test_a_shuffled_log_larger_than_memory_allows_comes_out_in_order(read, monkeypatch):
    monkeypatch.setattr(spool, "_SORTED_AT_ONCE", 64)
    times = random.Random(0).sample(range(3000), 3000)
    readings = read("time,a\n" + "".join(f"{time},{time * 2}\n" for time in times))
    assert readings == [(time, "a", time * 2) for time in range(3000)]


def test_an_acceleration_table_splits_at_its_gaps(tmp_path):
    path = tmp_path / "deck.csv"
    path.write_text("time,x,y\n0,1,2\n0.1,3,4\n0.2,5,\n0.3,7,8\n0.4,9,10\n")
    log = read_accelerations(path)
    assert [(time, len(samples)) for time, samples in log.stretches(10)] == [(0, 2), (0.3, 2)]
    with pytest.raises(ValueError, match="sampled at 10 Hz"):
        log.stretches(20)


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (np.zeros((2, 50)), "transpose"),
        (np.array([[0.0], [np.nan]]), "sample 1"),
        (np.array(["a"]), "not"),
    ],
)
def test_an_array_that_is_no_acceleration_record_is_refused(tmp_path, array, message):
    np.save(tmp_path / "a.npy", array)
    with pytest.raises(LogError, match=message):
        read_accelerations(tmp_path / "a.npy")


@settings(max_examples=500, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.sampled_from(list(SAVED.values())), st.sampled_from([".csv", ".csv", ".xlsx"]), st.data())
def test_no_damage_makes_the_reader_raise_anything_but_its_own_error(read, content, name, data):
    damaged = bytearray(content if isinstance(content, bytes) else content.encode())
    pieces = st.binary(max_size=4) | st.text('0123456789,;.:-+/ "\n\te', max_size=8).map(str.encode)
    for _ in range(data.draw(st.integers(1, 4))):
        at = data.draw(st.integers(0, len(damaged)))
        damaged[at : at + data.draw(st.integers(0, 12))] = data.draw(pieces)
    try:
        readings = read(bytes(damaged), name=name)
    except LogError:
        return
    assert np.isfinite([(time, value) for time, _, value in readings]).all()
