"""Workbooks, by their XML and by their zip archive; Solinst's XML; NumPy arrays."""

import io
import zipfile
from contextlib import suppress
from datetime import UTC, datetime, time
from pathlib import Path

import numpy as np

from fuzz.logs import FOLDER, read
from sensors.logs import LogError, LogOptions, read_accelerations
from tests.logs import DIALECTS, workbook

DAY = datetime(2026, 3, 14, tzinfo=UTC).replace(tzinfo=None)
BOOK = workbook(Data=[["Date", "Time", "a (mm)"], [DAY, time(8), 1.5], [DAY, time(9), "2 m"]])
with zipfile.ZipFile(io.BytesIO(BOOK)) as book:
    PARTS = {name: book.read(name) for name in book.namelist() if "theme" not in name}
CHANGED = [name for name in PARTS if name.startswith("xl/") and name.endswith(".xml")]
ARCHIVE, XLE, ARRAY = range(len(CHANGED), len(CHANGED) + 3)
WORDS = ['<row r="1048576">', "</row>", '<c r="XFD1">', "</c>", "<v>1e999</v>", ' t="s"', ' t="d"']
WORDS += [' s="1"', "<is><t>", "</t></is>", "<!DOCTYPE a [<!ENTITY b 'c'>]>", "&b;", "<![CDATA["]


def _packed(parts: dict[str, bytes]) -> bytes:
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return content.getvalue()


def seeds() -> list[bytes]:
    """The first byte says what the rest is."""
    np.save(array := io.BytesIO(), np.zeros((4, 2), "f4"))
    wholes = [_packed(PARTS), DIALECTS["Solinst .xle"].text.encode(), array.getvalue()]
    contents = [*(PARTS[name] for name in CHANGED), *wholes]
    return [bytes([choice]) + content for choice, content in enumerate(contents)]


def check(data: bytes) -> None:
    choice, content = sum(data[:1]) % (ARRAY + 1), data[1:]
    path = Path(FOLDER.name, {XLE: "log.xle", ARRAY: "log.npy"}.get(choice, "log.xlsx"))
    path.write_bytes(_packed(PARTS | {CHANGED[choice]: content}) if choice < ARCHIVE else content)
    if choice != ARRAY:
        read(path, LogOptions())
        return
    with suppress(LogError):
        assert np.isfinite(read_accelerations(path).samples).all()
