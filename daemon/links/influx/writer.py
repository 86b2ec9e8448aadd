"""Write points to InfluxDB 1.x, 2.x or 3, and know what each reply asks for."""

import base64
import gzip
from collections.abc import Sequence
from types import TracebackType
from typing import Self

import aiohttp

from daemon.links.http import Reply, Unavailable, post
from daemon.site.fields import read_secret
from daemon.site.links import Influx
from daemon.site.loading import SiteFile, blaming

_BAD_LINES = (400, 413, 422)
_BAD_LINES_IN_A_500 = ("type conflict", "partial write")


class InfluxWriter:
    """The site file, never a reply, decides the version: 1.x answers 404 for several reasons."""

    def __init__(self, site_file: SiteFile, settings: Influx) -> None:
        self.url = settings.url.rstrip("/")
        self._database = settings.database
        if settings.database:
            self._path, self._query = "/write", {"db": settings.database}
        else:
            self._path = "/api/v2/write"
            self._query = {"org": settings.org or "-", "bucket": settings.bucket or ""}
            self._query["precision"] = "ns"
        with blaming(site_file.path):
            self._headers = _authorisation(site_file, settings)

    async def __aenter__(self) -> Self:
        self._session = aiohttp.ClientSession(headers=self._headers)
        return self

    async def __aexit__(
        self, kind: type[BaseException] | None, error: object, trace: TracebackType | None
    ) -> None:
        await self._session.close()

    async def write(self, lines: Sequence[bytes]) -> list[tuple[bytes, str]]:
        """Returns the lines that were refused, with the reasons. Raises `Unavailable`.

        Writing a point twice does no harm, so a refused batch is halved until the culprits stand
        alone, whether or not the server kept the others.
        """
        reply = await self._post_lines(lines)
        if reply.status == 404 and self._database and "database not found" in reply.text:
            name = self._database.replace("\\", "\\\\").replace('"', '\\"')
            await post(self._session, f"{self.url}/query", query={"q": f'CREATE DATABASE "{name}"'})
            reply = await self._post_lines(lines)
        if reply.ok:
            return []
        named = reply.status == 500 and any(words in reply.text for words in _BAD_LINES_IN_A_500)
        if reply.status not in _BAD_LINES and not named:
            raise Unavailable(f"{self.url}: {reply}", reply.retry_after_s)
        if len(lines) == 1:
            return [(lines[0], str(reply))]
        half = len(lines) // 2
        return await self.write(lines[:half]) + await self.write(lines[half:])

    async def probe(self) -> str:
        """Tries the address and the credentials without writing. Raises `Unavailable`."""
        reply = await self._post_lines([])
        if reply.status == 404 and "database not found" in reply.text:
            return "reachable; the daemon will create the database"
        # 2.x and 3 call an empty write a bad request, but only once it is authorised.
        if reply.ok or reply.status == 400:
            return "reachable"
        raise Unavailable(f"{self.url}: {reply}")

    async def _post_lines(self, lines: Sequence[bytes]) -> Reply:
        headers = {"Content-Type": "text/plain; charset=utf-8", "Content-Encoding": "gzip"}
        body = gzip.compress(b"\n".join(lines), compresslevel=1)
        return await post(self._session, self.url + self._path, body, headers, self._query)


def _authorisation(site_file: SiteFile, settings: Influx) -> dict[str, str]:
    folder = site_file.folder
    if token := read_secret("influxdb.token", settings.token_env, settings.token_file, folder):
        return {"Authorization": f"Token {token}"}
    if not settings.username:
        return {}
    password = read_secret(
        "influxdb.password", settings.password_env, settings.password_file, folder
    )
    login = base64.b64encode(f"{settings.username}:{password or ''}".encode()).decode()
    return {"Authorization": f"Basic {login}"}
