"""TOML as people save and paste it: site files, structure files and studies."""

import codecs
import re
import tomllib
from typing import Any

from daemon.errors import InputError


def decode(content: bytes) -> str:
    """TOML is UTF-8, but editors on Windows save it in other ways too."""
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", errors="replace")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")


def parse(text: str) -> dict[str, Any]:
    # Text pasted from a page brings invisible characters that TOML's message would not name.
    plain = re.sub("\r\n?", "\n", text.removeprefix("\ufeff")).replace("\N{NO-BREAK SPACE}", " ")
    try:
        return tomllib.loads(plain)
    except (ValueError, RecursionError) as error:
        curly = set(text) & set("“”„\u2018\u2019")
        cure = "; use straight quotes, not curly quotes" if curly else ""
        raise InputError(f"not valid TOML: {error}{cure}") from None
