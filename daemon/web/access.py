"""Who may look, who may act, and what keeps other sites' pages from doing either."""

import hmac
import ssl
from pathlib import Path
from typing import NamedTuple

from aiohttp import web

from daemon.errors import InputError
from daemon.site.fields import read_secret
from daemon.site.web import Web, is_loopback
from daemon.web.picture import warn_if_missing


class Visitor(NamedTuple):
    name: str | None
    """None where the page has no users, and people type their name."""
    may_act: bool
    has_session: bool = False


class Access:
    def __init__(self, settings: Web, folder: Path) -> None:
        self.settings = settings
        self.passwords = {
            name: read_secret(f"web.users.{name}.password", u.password_env, u.password_file, folder)
            for name, u in settings.users.items()
        }
        warn_if_missing(settings, folder)
        self.tls: ssl.SSLContext | None = None
        if settings.certificate_file:
            self.tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
            key = settings.key_file and folder / settings.key_file
            try:
                self.tls.load_cert_chain(folder / settings.certificate_file, key, password="")
            except OSError as error:
                raise InputError(
                    f"web.certificate_file: cannot be used: {error.strerror}"
                ) from None

    def visitor(self, name: str, has_session: bool = False) -> Visitor:
        return Visitor(name, self.settings.users[name].role == "operator", has_session)

    def is_right(self, name: str, password: str) -> bool:
        known = self.passwords.get(name)
        given = password.encode(errors="replace")
        return hmac.compare_digest(given, (known or "").encode()) and bool(known)


def local_visitor(request: web.Request) -> Visitor:
    # Another site can point its own name at 127.0.0.1, but cannot make the browser hide that name.
    host = request.host.rpartition("]")[0].lstrip("[") or request.host.partition(":")[0]
    if not is_loopback(host):
        raise web.HTTPForbidden(text="without [web.users], the page answers only as localhost")
    return Visitor(None, may_act=True)


def check_change(request: web.Request, visitor: Visitor) -> None:
    # A form cannot send JSON, and a script elsewhere may not without a consent never given.
    if request.content_type != "application/json":
        raise web.HTTPUnsupportedMediaType(text="send JSON, as application/json")
    refuse_other_sites(request)
    if not visitor.may_act:
        raise web.HTTPForbidden(text="a viewer cannot change anything")


def refuse_other_sites(request: web.Request) -> None:
    origin, fetched = request.headers.get("Origin"), request.headers.get("Sec-Fetch-Site")
    own = (
        fetched == "same-origin" if fetched else not origin or origin.endswith(f"//{request.host}")
    )
    if not own:
        raise web.HTTPForbidden(text="changes cannot come from another site")
