"""Some sensors' stored raw readings, in the order of time."""

from collections.abc import Collection, Iterator

from daemon.store.database import Database
from daemon.store.renames import Name, Renames

_ROWS_AT_ONCE = 5000


def raw_readings(
    database: Database, sensors: Collection[str], since: float, until: float
) -> Iterator[tuple[float, str, float, float | None]]:
    """Time, sensor, raw and value. In short queries, which let the write-ahead log be reused."""
    renames, owners = Renames(database), dict[str, list[tuple[str, Name]]]()
    stored = {name for (name,) in database.query("SELECT sensor FROM tallies WHERE readings")}
    for sensor in stored.intersection(sensors):
        for name in renames.names(sensor):
            owners.setdefault(name.name, []).append((sensor, name))
    # As one row, for the reason that `Database.insert` gives; `quote` loses no digit.
    sql = (
        "SELECT group_concat(quote(time) || '/' || quote(raw) || '/' || quote(value) "
        "|| '/' || sensor, char(10)) FROM ("
        "SELECT * FROM readings WHERE (time, sensor) > (?, ?) AND time <= ? "
        f"AND +sensor IN ({','.join('?' * len(owners))}) "
        f"ORDER BY time, sensor LIMIT {_ROWS_AT_ONCE})"
    )
    last = (since, "")
    while owners and (text := database.scalar(sql, *last, until, *owners)):
        cells = (line.split("/") for line in text.split("\n"))
        rows = sorted((float(time), name, float(raw), value) for time, raw, value, name in cells)
        for time, stored_as, raw, value in rows:
            for sensor, name in owners[stored_as]:
                if name.after < time <= name.until:
                    yield time, sensor, raw, None if value == "NULL" else float(value)
        last = rows[-1][:2]
