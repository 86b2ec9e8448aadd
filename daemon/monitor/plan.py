"""What a monitor watches: a site with its files opened, or the columns of a log."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, tzinfo
from typing import Any

from daemon.errors import InputError
from daemon.site.contacts import Subscription
from daemon.site.parsing import parse_site
from daemon.site.rules import Rule
from daemon.site.sensors import Accelerometer, Sensor
from daemon.site.source import SiteSource
from estimators.vibration import BadReference, Detector, Reference


@dataclass(frozen=True)
class Plan:
    site: str
    sensors: Mapping[str, Sensor]
    rules: Sequence[Rule] = ()
    forecast: dict[str, Any] = field(default_factory=dict)
    references: Mapping[str, Sequence[bytes]] = field(default_factory=dict)
    studies: Mapping[str, str] = field(default_factory=dict)
    subscriptions: Sequence[Subscription] = ()
    future_tolerance_s: float = math.inf
    zone: tzinfo = UTC
    site_hash: str = ""
    version: str = ""
    asset_forecasts: bool = True

    def asset_of(self, sensor: str) -> str:
        return self.sensors[sensor].asset or sensor

    def rank(self, sensor: str) -> int:
        """Among readings of one time, a thermometer's goes before those that it corrects."""
        return self.sensors[sensor].kind != "temperature"


def plan_site(source: SiteSource, version: str) -> Plan:
    site = parse_site(source.text)
    references, studies = {}, {}
    for name, sensor in site.sensors.items():
        if sensor.study:
            studies[name] = source.files[sensor.study].decode()
        if isinstance(sensor, Accelerometer):
            references[name] = [source.files[path] for path in sensor.reference]
            _check_references(f"sensors.{name}", sensor, references[name])
    return Plan(
        site=site.site.name,
        sensors=site.sensors,
        rules=site.alarms,
        forecast=site.forecast,
        references=references,
        studies=studies,
        subscriptions=site.subscriptions,
        future_tolerance_s=site.site.future_tolerance,
        zone=site.site.zone,
        site_hash=source.digest(),
        version=version,
    )


def _check_references(key: str, sensor: Accelerometer, contents: list[bytes]) -> None:
    references = []
    for path, content in zip(sensor.reference, contents, strict=True):
        try:
            references.append(reference := Reference.from_bytes(content))
        except BadReference as error:
            raise InputError(f"{key}.reference: {path}: {error}") from None
        if reference.rate_hz != sensor.rate_hz:
            raise InputError(f"{key}.rate_hz: {path} was learned at {reference.rate_hz:g} Hz")
        if reference.channels != len(sensor.channels):
            raise InputError(f"{key}.channels: {path} was learned on {reference.channels} channels")
    try:
        if len(references) > 1:
            Detector(references)
    except ValueError as error:
        raise InputError(f"{key}.reference: {error}") from None
