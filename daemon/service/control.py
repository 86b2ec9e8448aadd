"""The socket through which the terminal's commands reach the daemon, so that only it writes."""

import asyncio
import logging
import os
import socket
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from contextlib import asynccontextmanager, closing, contextmanager, suppress
from pathlib import Path

import msgspec
from msgspec import Struct

from daemon.errors import OperationError
from daemon.monitor.inputs import Command, Readings
from daemon.store.audit import AuditLine

log = logging.getLogger("brinkwatch")

_NAME = "daemon.sock"
_REPLY_WITHIN_S, _LONGEST_REQUEST = 30.0, 1 << 20


class AuditEntry(Struct, tag=True):
    """A line for the audit trail. One of the kind `release` also lets go of its alarm's data."""

    line: AuditLine


class Reload(Struct, tag=True):
    """As SIGHUP does, but with a reply that says whether the site file was taken."""


class HowFar(Struct, tag=True):
    """Has the daemon got with taking in an import?"""


class Reply(Struct):
    refusal: str | None = None
    overridden: str | None = None
    failure: str | None = None
    remark: str | None = None
    share_done: float | None = None
    """None once it is all done."""


Request = Command | AuditEntry
"""These can be carried out without a daemon too."""
AnyRequest = Request | Reload | Readings | HowFar


def ask_daemon(data_dir: Path, request: AnyRequest) -> Reply | None:
    """None if no daemon listens."""
    with closing(socket.socket(socket.AF_UNIX)) as channel:
        try:
            with _address(data_dir) as address:
                channel.connect(address)
        except (FileNotFoundError, ConnectionRefusedError):
            return None
        except OSError as error:
            raise OperationError(f"{data_dir / _NAME}: {error.strerror}") from None
        try:
            channel.settimeout(_REPLY_WITHIN_S)
            channel.sendall(msgspec.json.encode(request) + b"\n")
            with channel.makefile("rb") as replies:
                reply = msgspec.json.decode(replies.readline(), type=Reply)
        except (OSError, ValueError):
            raise OperationError("the daemon did not answer; this may not have been done") from None
    if reply.failure:
        raise OperationError(reply.failure)
    return reply


@asynccontextmanager
async def listening(
    data_dir: Path, carry_out: Callable[[AnyRequest], Awaitable[Reply]]
) -> AsyncIterator[None]:
    """Whoever may write to the store may write to the socket. Only the lock's holder calls this."""

    async def converse(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with closing(writer), suppress(OSError):
            try:
                line = await reader.readline()
                reply = await carry_out(msgspec.json.decode(line, type=AnyRequest))
            except (OperationError, ValueError) as error:
                reply = Reply(failure=str(error))
            writer.write(msgspec.json.encode(reply) + b"\n")
            await writer.drain()

    try:
        with _address(data_dir) as address:
            server = await asyncio.start_unix_server(converse, address, limit=_LONGEST_REQUEST)
    except OSError as error:
        log.warning("the terminal's commands cannot reach the daemon: %s", error.strerror or error)
        yield
        return
    with closing(server):
        yield
    with suppress(OSError):
        (data_dir / _NAME).unlink()


@contextmanager
def _address(data_dir: Path) -> Iterator[str]:
    """A socket's path has at most 107 bytes, and a data folder's may have more."""
    folder = os.open(data_dir, os.O_PATH)
    try:
        yield f"/proc/self/fd/{folder}/{_NAME}"
    finally:
        os.close(folder)
