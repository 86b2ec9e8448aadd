"""Text logs in every dialect, XML and JSON Lines among them, under each of the reader's options."""

import gzip
import math
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from zoneinfo import ZoneInfo

from sensors.logs import LogError, LogOptions, open_log, read_accelerations
from tests.logs import KINDS

FOLDER = TemporaryDirectory()
OPTIONS = [
    LogOptions(),
    LogOptions(timezone=ZoneInfo("Europe/Oslo"), date_order="dmy", decimal="comma"),
    LogOptions(date_order="ymd", sensors=("a",)),
    LogOptions(time_unit="decimal-year"),
    LogOptions(time_unit="ms", time_column="time", sensor_column="a"),
    LogOptions(time_column="date,time"),
    LogOptions(time_column="column1,column2,column3,column4"),
]
ACCELERATIONS, PACKED = len(OPTIONS), len(OPTIONS) + 1
WORDS = ["time", "date", "sensor", "value", "unit", "year", "doy", "hour", "min", "tz", "flag"]
WORDS += ["NaN", "inf", "1e308", "24:00", "0:00", "9999-12-31 23:59", "0001-01-01", "+23:59", "²"]
WORDS += ["2026-10-25 02:30", "2026-03-29 02:30", " PM", " CST", " mm", '"', "\n", "\t", ";", "٣"]


def seeds() -> list[bytes]:
    """The first byte picks the options."""
    stamped = "".join(f"2026-03-14 08:00:0{n // 4},{n},{-n}\n" for n in range(16))
    others = [
        (0, '{"time": 1, "a": {"x": 2}}\n{"time": 2, "b": NaN}\n'),
        (1, "time;a\n13.03.26 23:58;1,5\n13.03.26 23:59;2\n13.03.26 0:00;3\n14.03.26 0:01;4\n"),
        (5, "date,time,a\n2026-03-14,8,1\n"),
        (6, "2026 3 14 8 1.5\n"),
        (ACCELERATIONS, "a,b\n.1,.2\n-.1,\n.3,-.2\n0,0\n"),
        (ACCELERATIONS, f"time,a,b\n{stamped}"),
        (PACKED, "time,a\n1,2\n"),
    ]
    texts = [*((0, kind.text) for kind in KINDS.values()), *others]
    return [bytes([choice]) + text.encode() for choice, text in texts]


def read(path: Path, options: LogOptions) -> None:
    with suppress(LogError), open_log([path], options) as log:
        for time, _, value in log:
            assert math.isfinite(time)
            assert math.isfinite(value)
            log.axis.show(time)


def check(data: bytes) -> None:
    choice, path = sum(data[:1]) % (PACKED + 1), Path(FOLDER.name, "log.csv")
    path.write_bytes(gzip.compress(data[1:], 1) if choice == PACKED else data[1:])
    if choice != ACCELERATIONS:
        read(path, OPTIONS[choice % PACKED])
        return
    try:
        log = read_accelerations(path)
        stretches = log.stretches(4.0)
    except LogError:
        return
    except ValueError as error:
        if "is sampled at" not in str(error):
            raise
        return
    assert sum(len(samples) for _, samples in stretches) == len(log.samples)
