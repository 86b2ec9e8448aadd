"""What a reply of InfluxDB means. The status alone does not tell: 400 has many causes."""

import re
from typing import Literal

from daemon.links.http import Reply

Meaning = Literal["stored", "expired", "bad lines", "unclear", "unavailable"]

_OF_LINES = re.compile(
    "partial write|type conflict|unable to parse|parsing failed|line protocol|points? too long"
    "|invalid column type|schema conflict|(beyond|outside).{0,20}retention|outside range",
    re.IGNORECASE,
)
_OF_THE_WAY = re.compile(
    r"^<|https|(database|bucket|org|organization|db)\W+(name|is required|not found)"
    r"|invalid (character in )?(database|bucket|org)",
    re.IGNORECASE,
)
_OF_EMPTINESS = re.compile("requires points|empty|no (data|points|lines)", re.IGNORECASE)


def meaning(reply: Reply) -> Meaning:
    if reply.ok:
        # A login page of the network, or another server on the port, would say 200 too.
        return "unavailable" if reply.text.startswith("<") else "stored"
    if reply.status == 413:
        return "bad lines"
    if reply.status in (400, 422, 500) and _OF_LINES.search(reply.text):
        if "partial write" in reply.text and re.search("(beyond|outside) retention", reply.text):
            return "expired" if dropped(reply) and "conflict" not in reply.text else "bad lines"
        return "bad lines" if reply.status != 500 or _is_partial(reply) else "unavailable"
    if reply.status in (400, 422) and not _OF_THE_WAY.search(reply.text):
        return "unclear"
    return "unavailable"


def dropped(reply: Reply) -> int | None:
    """How many points of a partial write were not stored, if the reply counts them."""
    counts = re.findall(r"dropped[= ](\d{1,9})", reply.text)
    return int(counts[-1]) if counts else None


def refuses_emptiness(reply: Reply) -> bool:
    """2.x and 3 call an empty write a bad request, but only once all else is in order."""
    about_it = _OF_EMPTINESS.search(reply.text) and not _OF_THE_WAY.search(reply.text)
    return reply.status == 400 and bool(about_it)


def _is_partial(reply: Reply) -> bool:
    return "partial write" in reply.text or "type conflict" in reply.text
