"""Dialects, ways of writing times, and headings: each is read right, or refused with its cause."""

import csv
import gzip
import io
from datetime import datetime, time
from zoneinfo import ZoneInfo

import pytest

from sensors.errors import LogError
from sensors.logs import dialects
from sensors.logs.options import LogOptions
from sensors.logs.rows import LogFile
from sensors.logs.table import Table
from sensors.times import TimeAxis
from tests.logs import DAYS, DIALECTS, EIGHT, HOURS, KINDS, workbook

HOBO_TIME = "Date-Time (PDT)"


@pytest.mark.parametrize("name", KINDS)
def test_each_kind_of_log_gives_its_readings_and_nothing_else(read, name):
    kind = KINDS[name]
    assert sorted(read(kind.text)) == kind.readings
    assert (read.log.units, read.log.repeats) == (kind.units, 0)
    from_windows = kind.text.replace("\n", "\r\n").encode("cp1252")
    assert sorted(read(gzip.compress(from_windows))) == kind.readings


def test_every_dialect_has_an_example(tmp_path):
    readers = set()
    for kind in DIALECTS.values():
        (tmp_path / "log").write_text(kind.text)
        readers.add(dialects.reader_of(LogFile(tmp_path / "log", LogOptions())))
    assert readers == {dialect.read for dialect in dialects.DIALECTS.values()}


@pytest.mark.parametrize(
    "name", [name for name in DIALECTS if name[:4] in ("TOA5", "Infl", "EGMS")]
)
def test_a_dialect_is_recognised_in_a_workbook_too(read, name):
    content = workbook(export=csv.reader(io.StringIO(DIALECTS[name].text)))
    assert sorted(read(content, name=".xlsx")) == DIALECTS[name].readings


def test_the_events_of_a_hoboconnect_workbook_are_no_second_table(read):
    one = datetime.fromisoformat("2026-03-14 01:00")
    content = workbook(
        Data=[["#", HOBO_TIME, "Level (m)"], [1, one, 1.5]],
        Events=[["#", HOBO_TIME, "Host Connected"], [1, one, "Logged"]],
    )
    assert read(content, name=".xlsx") == [(EIGHT, "Level (m)", 1.5)]
    assert "PDT is taken as UTC-07:00" in read.notes


def test_one_of_several_sheets_is_asked_for(read):
    day = datetime.fromisoformat("2026-03-14")
    content = workbook(a=[["t", "a"], [1, 2]], b=[["Date", "Time", "b"], [day, time(8), 3]])
    with pytest.raises(LogError, match="'a', 'b'; choose one with --sheet"):
        read(content, name=".xlsx")
    with pytest.raises(LogError, match="has no sheet 'c'"):
        read(content, name=".xlsx", sheet="c")
    assert read(content, name=".xlsx", sheet="b") == [(EIGHT, "b", 3)]


@pytest.mark.parametrize(
    "text",
    [
        "time,a,time,b\n1,5,1,6\n2,5,3,6\n3,5,5,6\n",
        "time,sensor,value\n"
        + "".join(
            f"2026-03-{at},{name},1\n" for at in ("13 23:50", "13 0:00", "14 0:10") for name in "ab"
        ),
    ],
    ids=["side by side", "midnight"],
)
def test_a_growing_file_gives_its_earlier_readings_first(tmp_path, text):
    lines, earlier = text.splitlines(keepends=True), []
    for count in range(2, len(lines) + 1):
        (tmp_path / "log").write_text("".join(lines[:count]))
        readings = list(Table(tmp_path / "log", LogOptions()).readings())
        assert readings[: len(earlier)] == earlier != readings
        earlier = readings


def rows(heading, *lines):
    return "".join(f"{line}\n" for line in (heading, *lines))


@pytest.mark.parametrize(
    ("content", "question", "answer", "times"),
    [
        (
            rows(
                "x,y,a",
                "2026-03-14 07:10,2026-03-14 08:00,1",
                "2026-03-14 07:20,2026-03-14 09:00,2",
            ),
            "may be 'x' or 'y'; name the column of times with --time-column",
            {"time_column": "y"},
            HOURS,
        ),
        (
            "2026 3 14 8 0 1.5\n2026 3 14 9 0 2.5\n",
            "no column behaves like a time",
            {"time_column": "column1,column2,column3,column4,column5"},
            HOURS,
        ),
        (
            rows("j,d,u,a", "2026,73,800,1", "2026,73,900,2"),
            "no column behaves like a time",
            {"time_column": "j,d,u"},
            HOURS,
        ),
        (
            rows(
                "date,time,a", *(f"2026-03-{day},{h},{h}" for day in (14, 15) for h in (8, 9, 10))
            ),
            "unclear what 'time' adds to the date",
            {"time_column": "date,time"},
            HOURS,
        ),
        (
            rows("t,a", f"{2026 + 72 / 365},1", f"{2026 + 73 / 365},2"),
            "may be a year; give --time-unit decimal-year",
            {"time_unit": "decimal-year"},
            DAYS,
        ),
        (rows("date,a", "140326,1", "150326,2"), "--date-order", {"date_order": "dmy"}, DAYS),
        (rows("date,a", "3142026,1", "3152026,2"), "--date-order", {"date_order": "mdy"}, DAYS),
        (rows("date,a", "26.03.14,1", "26.03.15,2"), "--date-order", {"date_order": "ymd"}, DAYS),
        (
            rows("Time (CST),a", "2026-03-14 16:00,1", "2026-03-14 17:00,2"),
            "CST names several zones; give --timezone",
            {"timezone": ZoneInfo("Asia/Shanghai")},
            HOURS,
        ),
        (
            rows("time,a", "2026-03-14 11:00 TRT,1", "2026-03-14 12:00 TRT,2"),
            r"'TRT' is not known; give --timezone, like Europe/Oslo or \+01:00$",
            {"timezone": ZoneInfo("Europe/Istanbul")},
            HOURS,
        ),
        (
            rows("time,k,a", *(f"2026-03-14 08:00,{k},1" for k in (1, 2, 3))),
            "most rows have the same time in 'time'.* --sensor-column",
            {"sensor_column": "k"},
            (EIGHT, EIGHT),
        ),
    ],
    ids=lambda value: str(value)[:30],
)
def test_what_is_unclear_is_asked_and_the_option_settles_it(read, content, question, answer, times):
    with pytest.raises(LogError, match=question):
        read(content)
    assert tuple(time for time, _, _ in read(content, **answer)[:2]) == times


@pytest.mark.parametrize(
    ("content", "note"),
    [
        (rows("x,a", "1,5", "2,4"), "column 'x' is taken as the time"),
        (rows("date,a", "01.02.2026,1", "02.02.2026,2"), "taken as day, month, year"),
        (rows("time,a", "2026-03-14 08:00 BST,1"), "BST is taken as UTC+01:00"),
        (rows("time,a", "1,2", "Zeit?,Riss", "2,3"), "the headings change at line 3"),
        (rows("time,a", "1,2", "Tijd,Scheur", "2,3"), "line 3 is taken as a remark"),
        (rows("time,a,a_std", "1,2,3"), "are left out: 'a_std'"),
        (rows("time,a", "1,-999"), "-999 is taken as a value"),
        (DIALECTS["RTKLIB .pos"].text, "may be far off, are kept: 1"),
    ],
    ids=lambda value: value[:30],
)
def test_no_guess_is_silent(read, content, note):
    read(content)
    assert note in read.notes


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (rows("crack (mm),tilt (deg)", "1,5", "2,6", "3,7"), "no column behaves like a time"),
        (rows("a,b", "5,1", "3,2", "4,3", "1,4"), "no column behaves like a time"),
        (rows("Point,E,N", "P1,10,20", "P2,11,21"), "no column behaves like a time"),
        (
            rows("time,a", f"{EIGHT},1", f"{EIGHT + 1},1", f"{EIGHT * 1e3},1"),
            "line 4: .* not a time",
        ),
        (rows("time,a", ",mm", "1,2", "time,a", ",m", "2,3"), "line 6: 'a' changes its unit"),
        (rows("time,a", "1,2", "soon,4", "time,a", "2,3"), "line 3: 'soon'"),
        (rows("time,a", "1,2", "time,b", "2026-03-14,3"), "line 3: keeps time differently"),
        (
            rows("time,a,note", '1,2,"loose', "2,3,", '3,4,6" bolt'),
            "line 2: has a quote that is not",
        ),
        (rows("time,a,b", "NaN,1,5", "1,2,6", "2,3,7"), "line 2: 'NaN' is not a time"),
        (
            rows("time,a,b", "2026-0x-14,1,5", "2026-03-15,2,6", "2026-03-16,3,7"),
            "line 2: '2026-0x",
        ),
        (rows("time,a", "46095.33333,1", "46095.375,2"), "spreadsheet's day number"),
        (rows("time,sensor,value", "1,a,2", "1,b,(3)"), "line 3: in column 'value'"),
        (rows("time,a", "1,5", "#N/A,6", "2,7"), "line 3: '#N/A' is not a number"),
        (rows("time,a", "08:00,5", "08:10,6"), "times of day but no date"),
        (rows("time,v,time,v", "1,2,1,3"), "two columns are headed 'v'"),
        (b"TDSm\x0e\0\0\0", "TDMS"),
        ('"TOB1","north","CR6"\n', "binary Campbell table"),
        ('<?xml version="1.0"?>\n<WaterML>\n1,2\n', "is XML"),
        ('[{"time": 1, "a": 2},\n {"time": 2, "a": 3}]', "one JSON document"),
        ("$GPGGA,123519,4807.038,N,01131.000,E,1,08\n", "NMEA"),
        (bytes(range(256)), "is a binary file"),
        (DIALECTS["Solinst .xle"].text[:-30], "unfinished .xle"),
        ("#datatype,string,string\n,error,reference\n,out of memory,897\n", "error from InfluxDB"),
        ("agency_cd\tsite_no\talt_va\n5s\t15s\t8n\nUSGS\t001\t12\n", "rdb table without dates"),
        (
            DIALECTS["LabVIEW, in segments with decimal commas"].text.replace("n\tTime", "n\tHz"),
            "LabVIEW file of 'Hz', not of time",
        ),
    ],
    ids=lambda value: str(value)[:30],
)
def test_what_cannot_be_read_is_named(read, content, message):
    with pytest.raises(LogError, match=message):
        read(content)


def test_a_column_that_is_headed_like_a_flag_is_read_when_asked_for(read):
    content = rows("time,a,status", "1,2,3")
    assert read(content, sensors=("status",)) == [(1, "status", 3)]
    assert read(content, site_columns=frozenset({"status"})) == [(1, "a", 2), (1, "status", 3)]


def test_leaving_out_a_flag_renames_no_sensor(read):
    assert read(rows("time,sensor,dz,flag", "1,p1,2,0")) == [(1, "p1.dz", 2)]


@pytest.mark.parametrize("heading", ["sigma_v (kPa)", "SD (cm)", "rain_counter", "line 2", "T"])
def test_a_sensor_is_not_mistaken_for_a_flag_or_a_time(read, heading):
    assert len(read(rows(f"time,a,{heading}", "1,2,3", "2,2,4"))) == 4


def test_a_second_station_far_down_the_file_is_not_merged_with_the_first(read):
    lines = (
        f"{name},{start + t},{t}" for start, name in [(0, "A"), (400, "B")] for t in range(400)
    )
    read(rows("Station,time,level", *lines))
    assert list(read.log.units) == ["A", "B"]
    assert read(rows("Station,time,level", "A,1,5", "A,2,6")) == [(1, "level", 5), (2, "level", 6)]


def test_a_remark_on_a_repeated_row_names_no_sensor(read):
    lines = [f"{t},{t},remark {t}" for t in range(9)]
    read(rows("time,a,note", *lines, "8,8,again"))
    assert list(read.log.units) == ["a"]


def test_elapsed_time_outranks_the_date_of_the_whole_record(read):
    readings = read(rows("Date,Elapsed (min),a", *(f"2026-03-14,{t},5" for t in range(3))))
    assert (readings[-1], read.log.axis) == ((120, "a", 5), TimeAxis("min"))


@pytest.mark.parametrize(
    ("stamps", "minutes"),
    [
        (["13 23:40", "13 23:50", "13 0:00", "14 0:10"], [-20, -10, 0, 10]),
        (["13 23:40", "13 23:50", "13 0:00"], [-20, -10, 0]),
        (["13 23:40", "13 23:50", "13 0:00", "13 0:10"], [-20, -10, -1440, -1430]),
        (["14 0:10", "13 23:50", "13 0:00"], [10, -10, -1440]),
    ],
    ids=["within the log", "at its end", "a second download", "newest first"],
)
def test_midnight_under_the_old_date_is_moved_only_where_the_rows_show_it(read, stamps, minutes):
    readings = read(rows("time,a", *(f"2026-03-{stamp},{n}" for n, stamp in enumerate(stamps))))
    assert [(t - DAYS[0]) / 60 for t, _, _ in sorted(readings, key=lambda r: r[2])] == minutes
    assert ("midnight" in read.notes) == (0 in minutes)
