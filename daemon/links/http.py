"""One HTTP request, reduced to what a retrying sender needs to know."""

import asyncio
import os
import ssl
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC
from email.utils import parsedate_to_datetime
from urllib.parse import urlsplit

import aiohttp

TIMEOUT_S, _CONNECT_S, _TEXT_S = 30.0, 10.0, 2.0
_REPLY_BYTES, _SHOWN_CHARACTERS = 4000, 300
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

    @classmethod
    def of(cls, status: int, content: bytes, retry_after: str | None) -> "Reply":
        text = " ".join(content[:_REPLY_BYTES].decode(errors="replace").split())
        return cls(status, text, _seconds_to_wait(retry_after or "0"))

    @property
    def ok(self) -> bool:
        return 200 <= self.status < 300

    def __str__(self) -> str:
        return f"HTTP {self.status} {self.text[:_SHOWN_CHARACTERS]}".strip()


async def post(
    session: aiohttp.ClientSession,
    url: str,
    body: bytes = b"",
    headers: Mapping[str, str] | None = None,
    query: Mapping[str, str] | None = None,
    timeout_s: float = TIMEOUT_S,
) -> Reply:
    timeout = aiohttp.ClientTimeout(total=timeout_s, sock_connect=_CONNECT_S)
    try:
        # A followed redirect turns into a GET, whose 200 would pass for a delivery.
        async with session.post(
            url, data=body, headers=headers, params=query, timeout=timeout, allow_redirects=False
        ) as response:
            content = await _start_of(response)
            return Reply.of(response.status, content, response.headers.get("Retry-After"))
    except (aiohttp.ClientError, OSError, ValueError) as error:
        raise unreachable(url, error) from None


async def _start_of(response: aiohttp.ClientResponse) -> bytes:
    """The status is the answer, even if the text that follows it hangs or breaks off."""
    content = b""
    with suppress(aiohttp.ClientError, OSError):
        async with asyncio.timeout(_TEXT_S):
            while more := await response.content.read(_REPLY_BYTES - len(content)):
                content += more
    return content


def unreachable(url: str, error: BaseException) -> Unavailable:
    # Only the host is named: the rest of a webhook's address is often its secret.
    return Unavailable(f"{urlsplit(url).netloc.rpartition('@')[2]}: {cause_of(error)}")


def cause_of(error: BaseException) -> str:
    if isinstance(error, TimeoutError):
        return "no reply in time"
    if isinstance(error, ssl.SSLCertVerificationError):
        return "its TLS certificate is not trusted"
    if isinstance(error, ssl.SSLError):
        return "TLS failed; is it a port for http://?"
    if isinstance(error, OSError) and error.errno:
        return os.strerror(error.errno) if error.errno > 0 else str(error.strerror)
    return type(error).__name__


def _seconds_to_wait(retry_after: str) -> float:
    try:
        if retry_after.isdecimal():
            return min(float(retry_after), _LONGEST_WAIT_S)
        moment = parsedate_to_datetime(retry_after)
        wait_s = moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() - time.time()
    except (ValueError, OverflowError):
        return 0.0
    return max(0.0, min(wait_s, _LONGEST_WAIT_S))
