"""A site's MQTT topics."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Topics:
    site: str

    def under(self, *levels: str) -> str:
        return "/".join(("brinkwatch", self.site, *levels))

    def data(self, sensor: str) -> str:
        return self.under("data", sensor)

    def drill(self, sensor: str) -> str:
        return self.under("drill", sensor)

    def alarm(self, alarm_id: str) -> str:
        return self.under("alarms", alarm_id)

    def status(self, node: str) -> str:
        return self.under("status", node)
