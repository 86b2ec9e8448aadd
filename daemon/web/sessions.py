"""Who is signed in. It is kept in the data folder, so that a restart signs no screen out."""

import hashlib
import hmac
import os
import secrets
import threading
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import msgspec

LASTS_S = 30 * 86400
_RENEWED_AFTER_S = 86400
_MOST_A_USER = 50


class _Session(msgspec.Struct):
    name: str
    seal: str
    """Of the password, under the token. It tells nothing to one who lacks the token."""
    renewed_at: float


class Sessions:
    def __init__(self, data_dir: Path, passwords: Mapping[str, str | None]) -> None:
        self._path, self._passwords = data_dir / "sessions.json", passwords
        self._lock, self._open = threading.Lock(), dict[str, _Session]()
        with suppress(OSError, ValueError):
            self._open = msgspec.json.decode(self._path.read_bytes(), type=dict[str, _Session])

    def begin(self, name: str, now: float) -> str:
        """Returns the token."""
        token = secrets.token_urlsafe(32)
        own = sorted((s.renewed_at, key) for key, s in self._open.items() if s.name == name)
        for _, key in own[: 1 - _MOST_A_USER]:
            del self._open[key]
        self._open[_digest(token)] = _Session(name, self._seal(token, name), now)
        return token

    def user(self, token: str, now: float) -> str | None:
        """None once it has ended or lain unused, or the password has changed."""
        session = self._open.get(_digest(token))
        if session is None or now - session.renewed_at > LASTS_S:
            return None
        sealed = hmac.compare_digest(
            session.seal.encode(), self._seal(token, session.name).encode()
        )
        return session.name if sealed and self._passwords.get(session.name) else None

    def renew(self, token: str, now: float) -> bool:
        """Whether it was due."""
        session = self._open[_digest(token)]
        if due := abs(now - session.renewed_at) > _RENEWED_AFTER_S:
            session.renewed_at = now
        return due

    def end(self, token: str) -> bool:
        return self._open.pop(_digest(token), None) is not None

    def save(self) -> None:
        """On a full disk, sessions last until the next start."""
        draft = self._path.with_suffix(".partial")
        with self._lock, suppress(OSError):
            with os.fdopen(
                os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600), "wb"
            ) as file:
                file.write(msgspec.json.encode(dict(self._open)))
            draft.replace(self._path)

    def _seal(self, token: str, name: str) -> str:
        password = self._passwords.get(name) or ""
        return hmac.new(token.encode(errors="replace"), password.encode(), "sha256").hexdigest()


def _digest(token: str) -> str:
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()
