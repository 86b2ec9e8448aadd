"""What the page needs from the running daemon."""

from collections.abc import Callable
from typing import Protocol

from aiohttp import web

from daemon.monitor.alarms.duty import Duty
from daemon.monitor.events import AlarmEvent, Answer
from daemon.monitor.inputs import Command
from daemon.monitor.plan import Plan
from daemon.site.loading import SiteFile
from daemon.site.model import Site
from daemon.store.store import Store
from daemon.web.access import Visitor


class Backend(Protocol):
    @property
    def site(self) -> Site: ...
    @property
    def site_file(self) -> SiteFile: ...
    @property
    def plan(self) -> Plan: ...
    @property
    def store(self) -> Store: ...
    @property
    def clock(self) -> Callable[[], float]: ...
    @property
    def trouble(self) -> str | None: ...
    @property
    def duty(self) -> Duty: ...
    @property
    def exercises(self) -> list[AlarmEvent]: ...
    async def order(self, command: Command) -> Answer: ...


BACKEND = web.AppKey("backend", Backend)
VISITOR = web.RequestKey("visitor", Visitor)
