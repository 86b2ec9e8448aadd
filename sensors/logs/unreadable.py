"""Formats that cannot be read, so that a refusal can name them."""

import re
from pathlib import Path

_AS_CSV = "export it as CSV"
_BY_FIRST_BYTES = {
    b"PK\x03\x04": "is a zip archive or a workbook; unpack it, or save it as .xlsx",
    b"\xd0\xcf\x11\xe0": "is an old Excel workbook; save it as .xlsx or CSV",
    b"\x93NUMPY": "is a NumPy array, which can only hold accelerations; give --reference",
    b"TDSm": f"is a binary TDMS file; {_AS_CSV} or .lvm",
    b'"TOB': "is a binary Campbell table (TOB); turn it into TOA5 with CardConvert",
    b"\x89HDF": f"is an HDF5 or NetCDF file; {_AS_CSV}",
    b"CDF\x01": f"is a NetCDF file; {_AS_CSV}",
    b"CDF\x02": f"is a NetCDF file; {_AS_CSV}",
    b"MATLAB 5": f"is a MATLAB file; {_AS_CSV}",
    b"MATLAB 7": f"is a MATLAB file; {_AS_CSV}",
    b"PAR1\x15": f"is a Parquet file; {_AS_CSV}",
    b"SQLite format 3\0": f"is an SQLite database; {_AS_CSV}",
    b"%PDF-": "is a PDF document; ask for its table as CSV",
    b"BZh91AY": "is compressed with bzip2; unpack it",
    b"\xfd7zXZ": "is compressed with xz; unpack it",
    b"\x28\xb5\x2f\xfd": "is compressed with Zstandard; unpack it",
    b"7z\xbc\xaf": "is a 7-Zip archive; unpack it",
}
_BY_SUFFIX = {".hobo": "HOBO", ".mseed": "miniSEED", ".shp": "shapefile", ".dbf": "dBase"}
_BY_FIRST_TEXT = {
    r"(?i)<(?:!doctype html|html)": f"is an HTML page; {_AS_CSV}",
    r"<\?xml|<\w+[^<>\n]*>\s*<\w": f"is XML of a kind that cannot be read; {_AS_CSV}",
    r'\[\s*[\[{]\s*["\d\]}]|\{[^}\n]*\n': "is one JSON document; write one object a line, or CSV",
    r".{20,60}RINEX VERSION": "is a RINEX file of raw GNSS data; process it into positions",
    r"\$G[PNLAB][A-Z]{3},": f"is a stream of NMEA sentences; {_AS_CSV}",
    r"\*?[14]1[\d.]{4}[-+]\w{8,16} ": f"is a Leica GSI file; {_AS_CSV} with dates",
}
# Not NUL, of which a power cut leaves runs in a text file.
_CONTROL = re.compile(r"[\x01-\x08\x0e-\x19]")


def by_bytes(start: bytes) -> str | None:
    return next((said for magic, said in _BY_FIRST_BYTES.items() if start.startswith(magic)), None)


def by_text(path: Path, start: str) -> str | None:
    if len(_CONTROL.findall(start)) > 3 + len(start) // 50:
        kind = _BY_SUFFIX.get(path.suffix.lower())
        return f"is a binary {f'{kind} ' if kind else ''}file; {_AS_CSV}"
    return next((said for form, said in _BY_FIRST_TEXT.items() if re.match(form, start)), None)
