"""Write points to InfluxDB 1.x, 2.x or 3, and find those that it will not take."""

import logging
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import groupby
from types import TracebackType
from typing import Self

import msgspec

from daemon.links.http import Reply, Unavailable
from daemon.links.influx import replies
from daemon.links.influx.deletions import DELETION, Deletion
from daemon.links.influx.endpoints import Endpoint, Version1, Version2, authorisation
from daemon.links.tasks import abandonable
from daemon.site.links import Influx
from daemon.site.loading import SiteFile, blaming

log = logging.getLogger("brinkwatch")

_PASSING = (408, 429, 502, 503, 504)
_UNCLEAR_REFUSALS = 3  # after so many, and no line taken, the fault may not be the lines'


@dataclass
class _Search:
    """For the guilty lines of one batch."""

    last: bytes
    refused: list[tuple[bytes, str]] = field(default_factory=list)
    unclear: Reply | None = None
    some_are_stored: bool = False


class InfluxWriter:
    """The site file, never a reply, decides the version: 1.x answers 404 for several reasons."""

    def __init__(self, site_file: SiteFile, settings: Influx) -> None:
        self.url, self.settings = settings.url.rstrip("/"), settings
        self.expired = 0
        """Counts the points that were older than the server keeps, and so can never be written."""
        self._cannot_delete = False
        with blaming(site_file.path):
            self._authorisation = authorisation(site_file, settings)

    async def __aenter__(self) -> Self:
        url, settings, login = self.url, self.settings, self._authorisation
        self._endpoint: Endpoint
        if settings.database:
            self._endpoint = Version1(url, settings.database, login)
        else:  # loading its client takes a while
            org, bucket = settings.org or "-", settings.bucket or ""
            self._endpoint = await abandonable(lambda: Version2(url, org, bucket, login))
        return self

    async def __aexit__(
        self, kind: type[BaseException] | None, error: object, trace: TracebackType | None
    ) -> None:
        await self._endpoint.close()

    async def write(self, items: Sequence[bytes]) -> list[tuple[bytes, str]]:
        """Lines and deletions, in their order. Raises `Unavailable`.

        Returns the lines that were refused, with the reasons. Writing a point twice does no harm,
        so a refused batch is divided until the culprits stand alone, whether or not the server
        kept the others.
        """
        refused = []
        for are_deletions, run in groupby(items, lambda item: item.startswith(DELETION)):
            if are_deletions:
                for item in run:
                    await self._delete(item)
                continue
            lines = list(run)
            await self._write(lines, search := _Search(lines[-1]))
            if search.unclear and not search.some_are_stored:
                raise self._unavailable(search.unclear)
            refused += search.refused
        return refused

    async def _delete(self, item: bytes) -> None:
        """Many servers and logins cannot, and the points that follow mark the readings anyway."""
        try:
            deletion = msgspec.json.decode(item.removeprefix(DELETION), type=Deletion)
        except ValueError:
            return
        reply = await self._endpoint.delete(deletion)
        if reply.status in _PASSING:
            raise self._unavailable(reply)
        # 1.x gives a statement's error in a 200.
        if (not reply.ok or '"error"' in reply.text) and not self._cannot_delete:
            self._cannot_delete = True
            log.warning("influxdb: it does not delete, so voided values stay there: %s", reply)

    async def _write(self, lines: Sequence[bytes], search: _Search) -> None:
        reply = await self._endpoint.write(b"\n".join(lines))
        meaning = replies.meaning(reply)
        if meaning == "unavailable":
            raise self._unavailable(reply)
        if meaning in ("stored", "expired"):
            self.expired += replies.dropped(reply) or 0
            search.some_are_stored = True
        elif len(lines) > 1 and replies.dropped(reply) != len(lines):
            for part in _divided(lines):
                await self._write(part, search)
        else:
            search.refused += [(line, str(reply)) for line in lines]
            if meaning == "unclear":
                await self._doubt(reply, search)

    async def _doubt(self, reply: Reply, search: _Search) -> None:
        """A refusal that gives no known reason counts against a line only if others are taken."""
        search.unclear = reply
        if len(search.refused) >= _UNCLEAR_REFUSALS and not search.some_are_stored:
            if replies.meaning(await self._endpoint.write(search.last)) != "stored":
                raise self._unavailable(reply)
            search.some_are_stored = True

    async def probe(self) -> str:
        """Tries the address and the credentials without writing. Raises `Unavailable`."""
        reply = await self._endpoint.write(b"")
        if self.settings.database and reply.status == 404 and "database not found" in reply.text:
            return "reachable; the daemon will create the database"
        if replies.meaning(reply) == "stored" or replies.refuses_emptiness(reply):
            return "reachable"
        raise self._unavailable(reply)

    def _unavailable(self, reply: Reply) -> Unavailable:
        is_tls = self.url.startswith("http:") and reply.status == 400 and "HTTPS" in reply.text
        cure = " (the address must begin with https://)" * is_tls
        return Unavailable(f"{self.url}: {reply}{cure}", reply.retry_after_s)


def _divided(lines: Sequence[bytes]) -> list[Sequence[bytes]]:
    """By measurement first, since a field's type conflicts in every point of one."""
    by_measurement: dict[bytes, list[bytes]] = {}
    for line in lines:
        by_measurement.setdefault(re.split(b"[, ]", line, maxsplit=1)[0], []).append(line)
    half = len(lines) // 2
    return [*by_measurement.values()] if len(by_measurement) > 1 else [lines[:half], lines[half:]]
