import asyncio
import gzip
import os
import time

import pytest
from hypothesis import given
from hypothesis import strategies as st

from daemon.errors import InputError
from daemon.links.folders.finished import finished_bytes
from daemon.links.sources import sources_of
from daemon.monitor.inputs import Readings
from daemon.site.loading import load_site
from sensors.times import rfc3339
from tests.sites import HEAD, moved, sensor
from tests.station import Station
from tests.timeline import EPOCH

TABLES = sensor("a") + sensor("b") + moved() + '[[folders]]\npath = "inbox"\nsettle = "20 ms"\n'


def rows(*readings):
    return "".join(f"{rfc3339(EPOCH + time)},{value:.2f}\n" for time, value in readings)


class Inbox:
    def __init__(self, folder):
        (folder / "site.toml").write_text(HEAD + TABLES)
        self.site_file, self.path, self.station = (
            load_site(folder),
            folder / "inbox",
            Station(TABLES),
        )
        self.journalled, self._task = [], None

    def clock(self):
        return EPOCH

    async def enter(self, inputs):
        self.journalled += [r for each in inputs if isinstance(each, Readings) for r in each.rows]
        self.station.enter(*inputs)
        self.station.settle()

    async def start(self):
        if self._task:
            self._task.cancel()
        (source,) = sources_of(self.site_file, self.station.store)
        self._task = asyncio.create_task(source.run(self))
        await self.until(self.path.is_dir)

    def put(self, name, text):
        (hidden := self.path / ".new").write_bytes(
            text if isinstance(text, bytes) else text.encode()
        )
        hidden.rename(self.path / name)

    def append(self, name, text):
        with (self.path / name).open("a") as file:
            file.write(text)

    async def until(self, happened):
        deadline = time.monotonic() + 60
        while not happened():
            assert not self._task.done(), self._task.exception()
            assert time.monotonic() < deadline, (self.fault, self.station.values("a"))
            await asyncio.sleep(0.01)

    async def has_looked(self):
        """A file that is put there now is read after all that were there before."""
        count = len(self.station.values("b"))
        self.put(f"{count}.csv", "time,b\n" + rows((count - 1000, 0)))
        await self.until(lambda: len(self.station.values("b")) > count)

    @property
    def fault(self):
        alarms = self.station.monitor.open_alarms.alarms.values()
        return next(
            (a.finding.message for a in alarms if a.finding.cause == "file" and a.holds), ""
        )


@pytest.fixture
async def inbox(tmp_path):
    await (inbox := Inbox(tmp_path)).start()
    yield inbox
    inbox._task.cancel()


async def test_dropped_growing_and_replaced_files_give_each_reading_once(inbox):
    values = inbox.station.values
    inbox.put("a.csv", "time,a (cm)\n" + rows((-60, 0.1), (-50, 0.2)))
    await inbox.until(lambda: len(values("a")) == 2)
    inbox.append("a.csv", rows((-40, 0.3), (-70, 0)))
    await inbox.until(lambda: len(values("a")) == 4)
    await inbox.start()
    inbox.put("a.csv", "time,a (cm)\n" + rows((-40, 0.3), (-30, 6)))
    inbox.put("copy.csv.gz", gzip.compress((inbox.path / "a.csv").read_bytes()))
    await inbox.until(lambda: len(values("a")) == 5)
    await inbox.has_looked()
    assert values("a") == pytest.approx({-70: 0, -60: 1, -50: 2, -40: 3, -30: 60})
    assert len([row for row in inbox.journalled if row[1] == "a"]) == 5
    assert inbox.station.news() == ["moved raised"]
    assert {"a.csv", "copy.csv.gz"} < {path.name for path in inbox.path.iterdir()}


async def test_readings_that_were_pruned_are_not_taken_again_when_their_file_grows(inbox):
    inbox.put("a.csv", "time,a\n" + rows((-60, 1), (-50, 2), (-40, 3)))
    await inbox.has_looked()
    inbox.station.store.database.change("DELETE FROM readings WHERE sensor = 'a' AND raw < 3")
    inbox.append("a.csv", rows((-30, 4)))
    await inbox.until(lambda: -30 in inbox.station.values("a"))
    assert list(inbox.station.values("a")) == [-40, -30]


async def test_half_a_line_waits_and_a_whole_one_needs_no_newline(inbox):
    text = "time,a\n" + rows((-60, 125.3), (-50, 125.31))
    inbox.put("a.csv", text[:-6])
    await inbox.until(lambda: inbox.station.values("a"))
    await asyncio.sleep(0.2)
    await inbox.has_looked()
    assert inbox.station.values("a") == {-60: 125.3}
    inbox.append("a.csv", text[-6:-1])
    await inbox.until(lambda: len(inbox.station.values("a")) == 2)
    assert inbox.station.values("a")[-50] == 125.31
    assert inbox.station.news() == []


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"PK\x03\x04 half a workbook", "bad.csv"),
        ("time,a\n" + rows((-60, 1), (-50, 1)) + "noon,2\n" + rows((-40, 1)), "line 4"),
        ("time,z\n" + rows((-60, 1)), "'z' matches no sensor"),
        ("time_s,a\n0,1\n1,2\n", "need dates"),
        ("time,a\n" + rows((3600, 1)), "is in the future"),
    ],
)
async def test_a_bad_file_is_a_fault_that_names_it_and_stops_no_other(inbox, content, words):
    inbox.put("bad.csv", content)
    await inbox.until(lambda: inbox.fault)
    assert words in inbox.fault
    assert inbox.fault.startswith(str(inbox.path / "bad.csv"))
    await inbox.start()
    await inbox.has_looked()
    assert inbox.station.news() == ["file in inbox raised"]
    inbox.put("bad.csv", "time,a\n" + rows((-60, 1)))
    await inbox.until(lambda: not inbox.fault)
    assert inbox.station.values("a") == {-60: 1}


async def test_a_bad_row_in_a_growing_file_is_a_fault_and_hides_no_later_alarm(inbox):
    inbox.put("a.csv", "time,a\n" + rows((-60, 1), (-50, 1)))
    await inbox.has_looked()
    inbox.append("a.csv", "2027-01-15T07:5\x07garbled,2\n" + rows((-30, 2)))
    await inbox.until(lambda: "line 4" in inbox.fault)
    inbox.append("a.csv", rows((-20, 60)))
    await inbox.until(lambda: inbox.station.alarms(name="moved"))
    assert list(inbox.station.values("a")) == [-60, -50, -30, -20]


async def test_an_old_file_tells_a_person_and_evacuates_nobody(inbox):
    inbox.put("old.csv", "time,a\n" + rows((-4e7, 0), (-4e7 + 60, 90)))
    await inbox.has_looked()
    assert inbox.station.news() == ["late data: moved raised"]


async def test_a_pipe_unfinished_names_and_a_file_of_headings_are_passed_over(inbox):
    inbox.put("new.csv", "time,a\n")
    os.mkfifo(inbox.path / "pipe.csv")
    inbox.put("a.csv.part", "time,a\n" + rows((-60, 1)))
    await asyncio.sleep(0.2)
    await inbox.has_looked()
    assert (inbox.station.values("a"), inbox.fault) == ({}, "")
    inbox.append("new.csv", rows((-50, 2)))
    await inbox.until(lambda: inbox.station.values("a") == {-50: 2})


@given(
    st.data(), st.sampled_from(["utf-8", "utf-16"]), st.sampled_from(["\n", "\r\n"]), st.booleans()
)
def test_wherever_a_file_is_cut_no_number_loses_more_than_its_last_decimals(
    data, encoding, newline, at_rest
):
    lines = ["time,a,b", *(f"2026-03-01T00:0{n}Z,{n}.5,12{n}.25" for n in range(4))]
    content = (newline.join(lines) + newline).encode(encoding)
    start = len((newline.join(lines[:2]) + newline).encode(encoding))
    cut = content[: data.draw(st.integers(start, len(content)))]
    taken = cut[: finished_bytes(cut, at_rest)].decode(encoding).splitlines()
    assert len(taken) >= 2
    assert taken[:-1] == lines[: len(taken) - 1]
    assert taken[-1] in (lines[len(taken) - 1], lines[len(taken) - 1][: -1 if at_rest else None])


@pytest.mark.parametrize("pattern", ["../*.csv", "/etc/*", "", "a**b"])
def test_a_pattern_must_name_files_within_the_folder(tmp_path, pattern):
    (tmp_path / "site.toml").write_text(f'{HEAD}{TABLES}pattern = "{pattern}"')
    with pytest.raises(InputError, match=r"pattern: name files within the folder"):
        load_site(tmp_path)
