"""Who may look, who may act, and what keeps other sites' pages from doing either."""

import hmac
import ssl
from pathlib import Path
from typing import NamedTuple

from aiohttp import BasicAuth, web

from daemon.errors import InputError
from daemon.site.fields import read_secret
from daemon.site.web import Web, is_loopback


class Visitor(NamedTuple):
    name: str | None
    """None where the page has no users, and people type their name."""
    may_act: bool


class Access:
    def __init__(self, settings: Web, folder: Path) -> None:
        self.settings = settings
        self._passwords = {
            name: read_secret(f"web.users.{name}.password", u.password_env, u.password_file, folder)
            for name, u in settings.users.items()
        }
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

    def admit(self, request: web.Request) -> Visitor:
        visitor = self._logged_in(request) if self._passwords else _local(request)
        if request.method not in ("GET", "HEAD"):
            _refuse_other_sites(request)
            if not visitor.may_act:
                raise web.HTTPForbidden(text="a viewer cannot change anything")
        return visitor

    def _logged_in(self, request: web.Request) -> Visitor:
        try:
            name, password, _ = BasicAuth.decode(request.headers.get("Authorization", ""), "utf-8")
        except ValueError:
            name = password = ""
        known = self._passwords.get(name)
        if hmac.compare_digest(password.encode(), (known or "").encode()) and known:
            return Visitor(name, self.settings.users[name].role == "operator")
        challenge = {"WWW-Authenticate": 'Basic realm="Brinkwatch", charset="UTF-8"'}
        raise web.HTTPUnauthorized(text="a name and a password are needed", headers=challenge)


def _local(request: web.Request) -> Visitor:
    # Another site can point its own name at 127.0.0.1, but cannot make the browser hide that name.
    host = request.host.rpartition("]")[0].lstrip("[") or request.host.partition(":")[0]
    if not is_loopback(host):
        raise web.HTTPForbidden(text="without [web.users], the page answers only as localhost")
    return Visitor(None, may_act=True)


def _refuse_other_sites(request: web.Request) -> None:
    """A form cannot send JSON, and a script elsewhere may not without a consent never given."""
    if request.content_type != "application/json":
        raise web.HTTPUnsupportedMediaType(text="send JSON, as application/json")
    origin, fetched = request.headers.get("Origin"), request.headers.get("Sec-Fetch-Site")
    own = (
        fetched == "same-origin" if fetched else not origin or origin.endswith(f"//{request.host}")
    )
    if not own:
        raise web.HTTPForbidden(text="changes cannot come from another site")
