"""The dialects: kinds of file that need more than a table's own headings to be read right."""

from sensors.logs.dialects import (
    campbell,
    campbell_array,
    dates_across,
    diver,
    hoboconnect,
    influx,
    labview,
    pbo,
    plain,
    rdb,
    rtklib,
    side_by_side,
    solinst,
    tenv,
    xle,
)
from sensors.logs.dialects.dialect import Dialect, Reader
from sensors.logs.rows import LogFile

# The first that recognises a file reads it. Those that go by its lines come before those that need
# it split into cells, and those that go by a name before those that go by a shape.
DIALECTS: dict[str, Dialect] = {
    "Solinst .xle": xle.DIALECT,
    "Van Essen .mon, Solinst .lev": diver.DIALECT,
    "GAGE .pos": pbo.DIALECT,
    "RTKLIB .pos": rtklib.DIALECT,
    "Nevada .tenv3": tenv.DIALECT,
    "LabVIEW .lvm": labview.DIALECT,
    "USGS rdb": rdb.DIALECT,
    "InfluxDB CSV": influx.DIALECT,
    "Campbell TOA5": campbell.DIALECT,
    "Solinst CSV": solinst.DIALECT,
    "HOBOconnect": hoboconnect.DIALECT,
    "Campbell arrays": campbell_array.DIALECT,
    "dates as headings": dates_across.DIALECT,
    "tables side by side": side_by_side.DIALECT,
}


def reader_of(file: LogFile) -> Reader:
    return next((each.read for each in DIALECTS.values() if each.recognises(file)), plain.read)


def side_sheets() -> set[str]:
    return {title for each in DIALECTS.values() for title in each.side_sheets}
