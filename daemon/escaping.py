"""Users' text that must be kept whole, and still be harmless in a terminal."""

import json

import msgspec


def escaped(text: str) -> str:
    """What cannot be printed is written as in JSON, such as \\u001b."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else _escape(c) for c in text)


def printable_json(content: object) -> str:
    """JSON leaves some characters as they are that a terminal obeys, such as U+009B."""
    return escaped(msgspec.json.encode(content).decode())


def _escape(character: str) -> str:
    return "\\u007f" if character == "\x7f" else json.dumps(character)[1:-1]
