"""Signing in and out: a form and a cookie for people, HTTP Basic for scripts."""

import asyncio
import re
import time
from contextlib import suppress
from pathlib import Path

from aiohttp import BasicAuth, web

from daemon.web.access import Access, Visitor, local_visitor, refuse_other_sites
from daemon.web.guessing import Guesses
from daemon.web.rendering import render
from daemon.web.sessions import Sessions

PUBLIC = ("/sign-in", "/sign-out", "/sign-in.css", "/sign-in.js")
_CHALLENGE = {"WWW-Authenticate": 'Basic realm="Brinkwatch", charset="UTF-8"'}
_NEEDED = "a name and a password are needed"
_COOKIE_LASTS_S = 400 * 86400  # the most that browsers allow; the session itself ends sooner


class SignIn:
    def __init__(self, access: Access, data_dir: Path) -> None:
        self._access, self._guesses = access, Guesses()
        self._sessions = Sessions(data_dir, access.passwords)
        self._cookie = f"brinkwatch-{access.settings.port}"  # cookies do not tell ports apart

    async def admit(self, request: web.Request) -> Visitor:
        if not self._access.passwords:
            return local_visitor(request)
        token, now = request.cookies.get(self._cookie, ""), time.time()
        if name := self._sessions.user(token, now):
            if self._sessions.renew(token, now):
                await asyncio.to_thread(self._sessions.save)
            return self._access.visitor(name, has_session=True)
        with suppress(ValueError):
            name, password, _ = BasicAuth.decode(request.headers.get("Authorization", ""), "utf-8")
            if await self._is_right(request, name, password):
                if "basic" in request.query:  # a browser, with the password in its address
                    raise await self._begin(
                        name, str(request.rel_url.without_query_params("basic"))
                    )
                return self._access.visitor(name)
        # A challenge makes a browser put up a box of its own, over the form or over the alarms.
        if "X-Requested-With" in request.headers:
            raise web.HTTPUnauthorized(text=_NEEDED)
        if "text/html" in request.headers.get("Accept", "") and "basic" not in request.query:
            raise _form(request.path_qs if request.method == "GET" else "/")
        raise web.HTTPUnauthorized(text=_NEEDED, headers=_CHALLENGE)

    async def form(self, request: web.Request) -> web.Response:
        if not self._access.passwords:
            raise web.HTTPSeeOther("/")
        raise _form(request.query.get("next", "/"))

    async def enter(self, request: web.Request) -> web.Response:
        refuse_other_sites(request)
        try:
            fields = await request.post()
        except (ValueError, LookupError):
            raise web.HTTPBadRequest(text="the form cannot be read") from None
        name, password, then = (str(fields.get(key, "")) for key in ("name", "password", "next"))
        if not await self._is_right(request, name, password):
            raise _form(then, "The name or the password is wrong.")
        raise await self._begin(name, then)

    async def _begin(self, name: str, then: str) -> web.HTTPSeeOther:
        own = re.fullmatch(r"/(?![/\\])[!-~]*", then) and not then.startswith(PUBLIC)
        response = web.HTTPSeeOther("/")
        response.headers["Location"] = then if own else "/"
        response.set_cookie(
            self._cookie,
            self._sessions.begin(name, time.time()),
            max_age=_COOKIE_LASTS_S,
            httponly=True,
            samesite="Lax",
            secure=bool(self._access.tls),
        )
        await asyncio.to_thread(self._sessions.save)
        return response

    async def leave(self, request: web.Request) -> web.Response:
        refuse_other_sites(request)
        if self._sessions.end(request.cookies.get(self._cookie, "")):
            await asyncio.to_thread(self._sessions.save)
        response = web.Response(status=303, headers={"Location": "/sign-in"})
        response.del_cookie(self._cookie)
        return response

    async def _is_right(self, request: web.Request, name: str, password: str) -> bool:
        user = name if name in self._access.passwords else None
        return await self._guesses.check(
            request.remote or "", user, lambda: self._access.is_right(name, password)
        )


def _form(then: str, refusal: str = "") -> web.HTTPUnauthorized:
    page = render("sign_in.html", then=then, refusal=refusal)
    return web.HTTPUnauthorized(text=page, content_type="text/html")
