"""A sensor's `source` table: where its messages come from, if not Brinkwatch's own topic."""

from datetime import UTC, tzinfo
from typing import Annotated, Literal, Self

from pydantic import model_validator

from daemon.site.fields import Table, Zone, one_of
from sensors.payloads.formats import FORMATS
from sensors.payloads.mapping import Mapping, WireFormat
from sensors.payloads.paths import compile_path
from sensors.times import find_zone


class Source(Table):
    topic: str
    format: Annotated[str, one_of(FORMATS)]
    device: str | None = None
    value: str | None = None
    time: str | None = None
    time_unit: Literal["s", "ms", "us", "ns"] = "s"
    timezone: Zone | None = None
    history: str | None = None
    battery: str | None = None
    signal: str | None = None

    @property
    def topics(self) -> list[str]:
        return self.wire_format.topics(self.topic)

    @property
    def wire_format(self) -> WireFormat:
        return FORMATS[self.format]

    def mapping(self, unit: str | None, site_zone: tzinfo = UTC) -> Mapping:
        """A site that has no zone of its own says nothing about its devices' clocks."""
        zone = None if site_zone is UTC else site_zone
        keys = self.model_dump(exclude={"topic", "format", "timezone"})
        return Mapping(**keys, zone=find_zone(self.timezone) if self.timezone else zone, unit=unit)

    @model_validator(mode="after")
    def _fits_its_format(self) -> Self:
        check_topic_filter(self.topic)
        wire_format = self.wire_format
        for key in ("device", "time", "timezone", "history", "value", "battery", "signal"):
            if (setting := getattr(self, key)) and key not in wire_format.keys:
                raise ValueError(f"{key} has no meaning in the format {self.format}")
            if setting and key not in ("device", "timezone") and wire_format.has_paths:
                compile_path(setting.replace("{component}", "x"))
        if "value" in wire_format.keys and not self.value:
            raise ValueError(f"value is required: it finds the reading in a {self.format} message")
        for key in ("timezone", "history"):
            if getattr(self, key) and not self.time:
                raise ValueError(f"{key} needs time, the path of each reading's own time")
        wire_format.topics(self.topic)
        return self


def check_topic_filter(topic: str) -> None:
    *inner, last = levels = topic.split("/")
    whole = all(level in "+#" or not set(level) & set("+#") for level in levels)
    if not topic or not topic.isprintable() or not whole or "#" in inner or last == "+#":
        raise ValueError(
            f"{topic!r} is no topic: + must be a whole level, and # the whole last one"
        )
