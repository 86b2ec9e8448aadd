"""An item of the outbox that removes points, in the words of each version of InfluxDB."""

from datetime import UTC, datetime

import msgspec

DELETION = b"# delete "
"""And then a `Deletion` in JSON."""
_TEXT = "'"


class Deletion(msgspec.Struct):
    measurement: str
    tags: dict[str, str]
    since_ns: int
    until_ns: int
    """Both ends are included."""

    def as_influxql(self) -> str:
        tags = (f"{quoted(key)} = {quoted(value, mark=_TEXT)}" for key, value in self.tags.items())
        period = (f"time >= {self.since_ns}", f"time <= {self.until_ns}")
        return f"DELETE FROM {quoted(self.measurement)} WHERE {' AND '.join([*tags, *period])}"

    def as_request(self) -> dict[str, str]:
        """For /api/v2/delete."""
        tags = {"_measurement": self.measurement} | self.tags
        predicate = " AND ".join(f"{key}={quoted(value)}" for key, value in tags.items())
        return {"start": _time(self.since_ns), "stop": _time(self.until_ns), "predicate": predicate}


def quoted(text: str, mark: str = '"') -> str:
    return mark + text.replace("\\", "\\\\").replace(mark, f"\\{mark}") + mark


def _time(nanoseconds: int) -> str:
    seconds, rest = divmod(nanoseconds, 10**9)
    return f"{datetime.fromtimestamp(seconds, UTC):%Y-%m-%dT%H:%M:%S}.{rest:09}Z"
