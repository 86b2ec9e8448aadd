"""The site file's tables for telling people: subscriptions, addresses and the outside watchdog."""

import math
from datetime import tzinfo
from pathlib import Path
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import Field, model_validator

from daemon.errors import InputError
from daemon.site.duty import DAYS, DutyHours, Hours
from daemon.site.fields import Name, Seconds, Table, read_secret
from daemon.site.windows import Day

RuleLevel = Literal["watch", "warning", "evacuate"]
Level = Literal["fault", RuleLevel]


class Address(Table):
    """Many addresses are secrets themselves, and so may come from a variable or a file."""

    url: str | None = None
    url_env: str | None = None
    url_file: str | None = None

    def address(self, key: str, folder: Path, web: bool) -> str:
        url = self.url or read_secret(f"{key}.url", self.url_env, self.url_file, folder) or ""
        try:
            usable = not web or (url.startswith(("http://", "https://")) and urlsplit(url).hostname)
        except ValueError:
            usable = False
        if not usable:
            raise InputError(f"{key}.url: must be an address that begins with http:// or https://")
        return url

    @model_validator(mode="after")
    def _has_one_address(self) -> Self:
        if sum(map(bool, (self.url, self.url_env, self.url_file))) != 1:
            raise ValueError("give exactly one of url, url_env and url_file")
        if self.url and urlsplit(self.url).password:
            raise ValueError("an address with a password belongs in url_env or url_file")
        return self


class Subscription(Table):
    name: Name
    contacts: Annotated[list[Name], Field(min_length=1)]
    """Or rotas, each of which stands for whoever has the turn."""
    assets: Annotated[list[Name], Field(min_length=1)] | None = None
    levels: Annotated[list[Level], Field(min_length=1)] | None = None
    hours: DutyHours = Hours()
    days: Annotated[list[Day], Field(min_length=1)] | None = None
    """On which its hours begin."""
    escalate_after: Seconds | None = None
    """With it, contacts are told one after another; without it, all at once."""
    remind_every: Seconds | None = None
    drills: bool = False

    def covers(self, asset: str | None, level: Level) -> bool:
        """Trouble with the whole site concerns every asset."""
        on_asset = self.assets is None or asset is None or asset in self.assets
        return on_asset and (self.levels is None or level in self.levels)

    def hours_at(self, moment: float, zone: tzinfo) -> tuple[bool, float]:
        """Whether it is within its hours, and until when that is sure to stay so."""
        if self.days is None and self.hours == Hours():
            return True, math.inf
        spans = self.hours.spans(self.days or DAYS, moment, zone)
        start, end = next(((a, b) for a, b in spans if b > max(a, moment)), (math.inf, math.inf))
        return (True, end) if start <= moment else (False, min(start, moment + 86400))


class Watchdog(Address):
    every: Seconds = 60.0
