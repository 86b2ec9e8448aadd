"""One HTTP request, reduced to what a retrying sender needs to know."""

import os
import time
from collections.abc import Mapping
from dataclasses import dataclass
from email.utils import parsedate_to_datetime
from urllib.parse import urlsplit

import aiohttp

_TIMEOUT = aiohttp.ClientTimeout(total=30, sock_connect=10)
_REPLY_BYTES = 400
_LONGEST_WAIT_S = 3600.0


class Unavailable(Exception):  # noqa: N818 - a state of the other side, not a mistake of ours
    """The destination cannot take the delivery now. Keep it, and try again."""

    def __init__(self, trouble: str, retry_after_s: float = 0.0) -> None:
        super().__init__(trouble)
        self.retry_after_s = retry_after_s


@dataclass(frozen=True)
class Reply:
    status: int
    text: str
    retry_after_s: float

    @property
    def ok(self) -> bool:
        return 200 <= self.status < 300

    def __str__(self) -> str:
        return f"HTTP {self.status} {self.text}".strip()


async def post(
    session: aiohttp.ClientSession,
    url: str,
    body: bytes = b"",
    headers: Mapping[str, str] | None = None,
    query: Mapping[str, str] | None = None,
) -> Reply:
    try:
        # A followed redirect turns into a GET, whose 200 would pass for a delivery.
        async with session.post(
            url, data=body, headers=headers, params=query, timeout=_TIMEOUT, allow_redirects=False
        ) as response:
            text = (await response.content.read(_REPLY_BYTES)).decode(errors="replace")
            wait = _seconds_to_wait(response.headers.get("Retry-After", "0"))
            return Reply(response.status, " ".join(text.split()), wait)
    except (aiohttp.ClientError, OSError) as error:
        # Only the host is named: the rest of a webhook's address is often its secret.
        raise Unavailable(f"{urlsplit(url).netloc.rpartition('@')[2]}: {cause_of(error)}") from None


def cause_of(error: Exception) -> str:
    if isinstance(error, TimeoutError):
        return "no reply in time"
    if isinstance(error, aiohttp.ClientSSLError):
        return "its TLS certificate is not trusted"
    if isinstance(error, OSError) and error.errno:
        return os.strerror(error.errno) if error.errno > 0 else str(error.strerror)
    return type(error).__name__


def _seconds_to_wait(retry_after: str) -> float:
    try:
        if retry_after.isdecimal():
            return min(float(retry_after), _LONGEST_WAIT_S)
        return min(parsedate_to_datetime(retry_after).timestamp() - time.time(), _LONGEST_WAIT_S)
    except ValueError:
        return 0.0
