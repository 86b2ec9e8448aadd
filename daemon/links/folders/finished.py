"""How much of a file its writer has finished, line by line."""

import re
from collections.abc import Iterable

_PACKED = (b"PK\x03\x04", b"\x1f\x8b")
_WIDE_NEWLINES = {b"\xff\xfe": b"\n\x00", b"\xfe\xff": b"\x00\n"}
_DELIMITER = re.compile(rb"[,;\t]|(?<=\S) +(?=\S)")
_LONGEST_HEAD = 1 << 16
_ENDS = (b"}", b"]", b'"', b">")


def finished_bytes(content: bytes, at_rest: bool) -> int:
    """Whole lines. Half of "125.3" is a number too, and could raise an alarm or hide one.

    Many finished files end without a newline, so in a file `at_rest` a last line counts if it
    has all its cells, and the last of them its leading digits.
    """
    if content.startswith(_PACKED):
        return len(content)  # half of one cannot be read at all
    if wide := _WIDE_NEWLINES.get(content[:2]):
        end = content.rfind(wide) + len(wide) if wide in content else 0
        plain = content.replace(b"\x00", b"")
        return len(content) if at_rest and not len(content) % 2 and _ends_whole(plain) else end
    end = max(content.rfind(b"\n"), content.rfind(b"\r")) + 1
    is_xml = content.lstrip(b"\xef\xbb\xbf \r\n").startswith(b"<")
    return len(content) if is_xml or (at_rest and _ends_whole(content)) else end


def has_only_headings(content: bytes, sensors: Iterable[str]) -> bool:
    """As a logger's new file has, until its first reading."""
    if len(content) > _LONGEST_HEAD or re.search(rb'(?m)^"?\d', content):
        return False
    cells = (rb'[,;\t] ?"?%s\b' % re.escape(name.encode()) for name in sensors)
    return any(re.search(cell, content) for cell in cells)


def without_line(content: bytes, number: int) -> bytes:
    """It is left empty, so that the others keep their numbers. Only in plain text."""
    if content.startswith((*_PACKED, *_WIDE_NEWLINES)):
        return content
    lines = content.splitlines(keepends=True)
    lines[number - 1 : number] = [
        line[len(line.rstrip(b"\r\n")) :] for line in lines[number - 1 : number]
    ]
    return b"".join(lines)


def _ends_whole(content: bytes) -> bool:
    *_, before, last = [b"", b"", *content[-(1 << 20) :].splitlines()]
    cells, model = _DELIMITER.split(last.strip()), _DELIMITER.split(before.strip())
    if len(cells) < len(model):
        return False
    if last.endswith(_ENDS) and before.endswith(last[-1:]) and len(cells[-1]) > 1:
        return True
    (whole, _, decimals), usual = cells[-1].lower().partition(b"."), model[-1].lower()
    if b"e" in usual:
        return len(cells[-1].lstrip(b"-")) >= len(usual.lstrip(b"-"))
    if decimals:
        return True  # if it was cut after all, it lost only its least digits
    return b"." not in cells[-1] and len(whole.lstrip(b"-")) >= len(
        usual.partition(b".")[0].lstrip(b"-")
    )
