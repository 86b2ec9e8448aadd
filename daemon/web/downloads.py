"""Files that the page hands out."""

import tempfile
from collections.abc import Callable
from typing import TextIO

from aiohttp import web

from daemon.store.store import Store
from daemon.web.readers import READERS

_CHUNK_CHARACTERS = 1 << 16


async def csv_download(
    request: web.Request, name: str, write: Callable[[Store, TextIO], None]
) -> web.StreamResponse:
    """By way of a file, so that a slow link holds up no reader."""
    headers = {"Content-Type": "text/csv; charset=utf-8"}
    headers["Content-Disposition"] = f'attachment; filename="{name}"'
    response = web.StreamResponse(headers=headers)
    response.enable_compression()
    with tempfile.TemporaryFile("w+", encoding="utf-8", newline="") as file:
        file.write("\ufeff")  # without it, Excel takes the file for Windows-1252
        await request.app[READERS].slowest(lambda store: write(store, file))
        file.seek(0)
        await response.prepare(request)
        while chunk := file.read(_CHUNK_CHARACTERS):
            await response.write(chunk.encode())
    return response
