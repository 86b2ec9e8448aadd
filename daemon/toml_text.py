"""TOML as people save and paste it: site files, structure files and studies."""

import codecs
import re
import tomllib
from typing import Any

from daemon.errors import InputError

_MOST_PARTS_OF_A_KEY = 16
_MOST_PARTS_IN_ALL = 100_000
# Neither pattern goes back over what it has taken, so both run in proportional time.
_TEXT_OR_COMMENT = re.compile(
    r'"""(?:[^"\\]|\\.|"(?!""))*+"{0,5}|"(?:[^"\\\n]|\\.)*+"?|#[^\n]*+'
    r"|'''(?:[^']|'(?!''))*+'{0,5}|'[^'\n]*+'?",
    re.DOTALL,
)
_TWO_DOTS_OR_MORE = re.compile(r"\.[\w \t-]++(?:\.[\w \t-]++)++")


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
    _refuse_deep_keys(plain)
    try:
        return tomllib.loads(plain)
    except (ValueError, RecursionError) as error:
        curly = set(text) & set("“”„\u2018\u2019")
        cure = "; use straight quotes, not curly quotes" if curly else ""
        raise InputError(f"not valid TOML: {error}{cure}") from None


def _refuse_deep_keys(text: str) -> None:
    """tomllib takes time and memory by the square of a dotted key's length."""
    bare = _TEXT_OR_COMMENT.sub(lambda match: "x" + "\n" * match[0].count("\n"), text)
    total = 0
    for key in _TWO_DOTS_OR_MORE.finditer(bare):
        parts = key[0].count(".") + 1
        total += parts
        if parts > _MOST_PARTS_OF_A_KEY:
            problem = f"a dotted key has {parts:,} parts; the limit is {_MOST_PARTS_OF_A_KEY}"
        elif total > _MOST_PARTS_IN_ALL:
            problem = f"dotted keys have over {_MOST_PARTS_IN_ALL:,} parts in all; use tables"
        else:
            continue
        line = bare.count("\n", 0, key.start()) + 1
        raise InputError(f"line {line}: {problem}")
