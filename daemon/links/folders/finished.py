"""How much of a file its writer has finished."""

import re

_PACKED = (b"PK\x03\x04", b"\x1f\x8b")
_WIDE_NEWLINES = {b"\xff\xfe": b"\n\x00", b"\xfe\xff": b"\x00\n"}
_DELIMITER = re.compile(rb"[,;\t]|(?<=\S) +(?=\S)")
_ENDS = (b"}", b"]", b'"', b">")


def finished_bytes(content: bytes, at_rest: bool) -> int:
    """Whole lines. Half of "125.3" is a number too, and could raise an alarm or hide one.

    Many finished files end without a newline, so in a file `at_rest` a last line counts if it
    is as complete as the one before.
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


def _ends_whole(content: bytes) -> bool:
    *_, before, last = [b"", b"", *content[-(1 << 20) :].splitlines()]
    cells, model = _DELIMITER.split(last.strip()), _DELIMITER.split(before.strip())
    if len(cells) < len(model):
        return False
    if last.endswith(_ENDS) and before.endswith(last[-1:]) and len(cells[-1]) > 1:
        return True
    if b"." in model[-1]:
        return len(cells[-1].partition(b".")[2]) >= len(model[-1].partition(b".")[2])
    return len(cells[-1].lstrip(b"-")) >= len(model[-1].lstrip(b"-"))
