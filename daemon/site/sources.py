"""A sensor's `source` table: where its messages come from, if not Brinkwatch's own topic."""

from importlib.util import find_spec
from typing import Literal, Self

from pydantic import model_validator

from daemon.site.fields import Table
from sensors.payloads.mapping import Format, Mapping
from sensors.payloads.paths import compile_path
from sensors.payloads.sparkplug import birth_topic

_WITH_PATHS = ("chirpstack", "ttn", "json")


class Source(Table):
    topic: str
    format: Format
    device: str | None = None
    value: str | None = None
    time: str | None = None
    time_unit: Literal["s", "ms"] = "s"
    battery: str | None = None
    signal: str | None = None

    @property
    def topics(self) -> list[str]:
        return [self.topic, birth_topic(self.topic)] if self.format == "sparkplug" else [self.topic]

    def mapping(self, unit: str | None) -> Mapping:
        return Mapping(**self.model_dump(exclude={"topic", "format"}), unit=unit)

    @model_validator(mode="after")
    def _fits_its_format(self) -> Self:
        check_topic_filter(self.topic)
        named = self.format not in ("native", "number")
        allowed = {
            "device": self.format in ("chirpstack", "ttn"),
            "time": self.format in _WITH_PATHS,
            **dict.fromkeys(("value", "battery", "signal"), named),
        }
        for key, fits in allowed.items():
            if (setting := getattr(self, key)) and not fits:
                raise ValueError(f"{key} has no meaning in the format {self.format}")
            if setting and key != "device" and self.format in _WITH_PATHS:
                compile_path(setting)
        if named and not self.value:
            raise ValueError(f"value is required: it finds the reading in a {self.format} message")
        if self.format == "sparkplug":
            birth_topic(self.topic)
            if not (find_spec("google") and find_spec("google.protobuf")):
                raise ValueError("this format needs Brinkwatch's `sparkplug` extra")
        return self


def check_topic_filter(topic: str) -> None:
    *inner, last = levels = topic.split("/")
    whole = all(level in "+#" or not set(level) & set("+#") for level in levels)
    if not topic or not topic.isprintable() or not whole or "#" in inner or last == "+#":
        raise ValueError(
            f"{topic!r} is no topic: + must be a whole level, and # the whole last one"
        )
