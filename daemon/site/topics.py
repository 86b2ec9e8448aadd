"""A site's MQTT topics."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Topics:
    site: str

    def under(self, *levels: str) -> str:
        return "/".join(("brinkwatch", self.site, *levels))

    def data(self, sensor: str, node: str | None = None) -> str:
        return self.under("data", sensor, node) if node else self.under("data", sensor)

    def drill(self, sensor: str) -> str:
        return self.under("drill", sensor)

    def alarm(self, alarm_id: str) -> str:
        return self.under("alarms", alarm_id)

    def status(self, node: str) -> str:
        return self.under("status", node)


def matches(topic_filter: str, topic: str) -> bool:
    wanted, levels = topic_filter.split("/"), topic.split("/")
    if wanted[-1] == "#":
        wanted, levels = wanted[:-1], levels[: len(wanted) - 1]
    return len(wanted) == len(levels) and all(
        want in ("+", level) for want, level in zip(wanted, levels, strict=True)
    )


def with_dots(topic_filter: str, topic: str) -> str | None:
    """The topic with the filter's dots restored, if it fits once those are taken for slashes."""
    if not matches(topic_filter.replace(".", "/"), topic):
        return None
    levels, restored = topic.split("/"), []
    for wanted in topic_filter.removesuffix("/#").split("/"):
        count = wanted.count(".") + 1
        restored.append(".".join(levels[:count]))
        del levels[:count]
    return "/".join(restored + levels)
