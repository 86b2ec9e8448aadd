"""One request to InfluxDB: to 1.x directly, and to 2.x and 3 through their makers' client."""

import base64
import gzip
import ssl
from collections.abc import Callable
from functools import partial
from typing import Any, Protocol

import aiohttp

from daemon.links.http import TIMEOUT_S, Reply, post, unreachable
from daemon.links.influx.deletions import Deletion, quoted
from daemon.links.tasks import abandonable
from daemon.site.fields import read_secret
from daemon.site.links import Influx
from daemon.site.loading import SiteFile

_LINES = "text/plain; charset=utf-8"


class Endpoint(Protocol):
    async def write(self, body: bytes) -> Reply:
        """Raises `Unavailable`."""
        ...

    async def delete(self, deletion: Deletion) -> Reply: ...

    async def close(self) -> None: ...


class Version1:
    def __init__(self, url: str, database: str, authorisation: str | None) -> None:
        self._url, self._database = url, database
        headers = {"Authorization": authorisation} if authorisation else {}
        self._session = aiohttp.ClientSession(headers=headers)

    async def write(self, body: bytes) -> Reply:
        reply = await self._post(body)
        if body and reply.status == 404 and "database not found" in reply.text:
            await self._query(f"CREATE DATABASE {quoted(self._database)}")
            return await self._post(body)
        return reply

    async def delete(self, deletion: Deletion) -> Reply:
        return await self._query(deletion.as_influxql())

    async def _query(self, statement: str) -> Reply:
        query = {"db": self._database, "q": statement}
        return await post(self._session, f"{self._url}/query", query=query)

    async def _post(self, body: bytes) -> Reply:
        headers = {"Content-Type": _LINES, "Content-Encoding": "gzip"}
        packed, query = gzip.compress(body, compresslevel=1), {"db": self._database}
        return await post(self._session, f"{self._url}/write", packed, headers, query)

    async def close(self) -> None:
        await self._session.close()


class Version2:
    """Never the client's batching writer, which drops what fails and says nothing."""

    def __init__(self, url: str, org: str, bucket: str, authorisation: str | None) -> None:
        from influxdb_client import InfluxDBClient

        self._url, self._org, self._bucket = url, org, bucket
        self._client = InfluxDBClient(
            url,
            timeout=1000 * TIMEOUT_S,
            enable_gzip=True,
            retries=False,  # nor does it then follow a redirect
            ssl_context=ssl.create_default_context() if url.startswith("https") else None,
        )
        if authorisation:
            self._client.api_client.set_default_header("Authorization", authorisation)

    async def write(self, body: bytes) -> Reply:
        from influxdb_client import WriteService

        self._client.conf.enable_gzip = bool(body)  # it would call an empty body packed, unpacked
        write = partial(WriteService(self._client.api_client).post_write, self._org, self._bucket)
        return await self._call(partial(write, body, precision="ns", content_type=_LINES))

    async def delete(self, deletion: Deletion) -> Reply:
        from influxdb_client import DeleteService

        delete = DeleteService(self._client.api_client).post_delete
        return await self._call(
            partial(delete, deletion.as_request(), org=self._org, bucket=self._bucket)
        )

    async def _call(self, request: Callable[..., Any]) -> Reply:
        try:
            return await abandonable(partial(self._reply_to, request))
        except Exception as error:  # urllib3 has many of its own, around the system's
            causes = (error.__cause__, error.__context__, *error.args)
            cause = next((each for each in causes if isinstance(each, OSError)), error)
            raise unreachable(self._url, cause) from None

    def _reply_to(self, request: Callable[..., Any]) -> Reply:
        from influxdb_client.rest import ApiException

        try:
            response = request(_preload_content=False)
        except ApiException as error:
            text = error.body or error.reason or ""
            content = text.encode() if isinstance(text, str) else text
            if not error.status:  # the client's way of telling that TLS failed
                raise (error.__context__ or error) from None
            return Reply.of(error.status, content, error.retry_after)
        return Reply.of(response.status, response.data, None)

    async def close(self) -> None:
        self._client.close()


def authorisation(site_file: SiteFile, settings: Influx) -> str | None:
    folder = site_file.folder
    if token := read_secret("influxdb.token", settings.token_env, settings.token_file, folder):
        return f"Token {token}"
    if not settings.username:
        return None
    password = read_secret(
        "influxdb.password", settings.password_env, settings.password_file, folder
    )
    login = f"{settings.username}:{password or ''}".encode()
    return f"Basic {base64.b64encode(login).decode()}"
