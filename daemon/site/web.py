"""The site file's `[web]` table."""

import ipaddress
from typing import Annotated, Literal, Self

from pydantic import Field, FiniteFloat, model_validator

from daemon.site.fields import Name, Table


class User(Table):
    role: Literal["viewer", "operator"]
    password_env: str | None = None
    password_file: str | None = None

    @model_validator(mode="after")
    def _has_a_password(self) -> Self:
        if not (self.password_env or self.password_file):
            raise ValueError("give password_env or password_file")
        return self


class Picture(Table):
    """A map or a photograph from above, under the site plan."""

    file: str
    extent: Annotated[list[FiniteFloat], Field(min_length=4, max_length=4)]
    """The plan coordinates of its left, bottom, right and top edges."""

    @model_validator(mode="after")
    def _can_be_placed(self) -> Self:
        left, bottom, right, top = self.extent
        if left >= right or bottom >= top:
            raise ValueError("extent is [left, bottom, right, top], with left and bottom the lower")
        if not self.file.lower().endswith((".png", ".jpg", ".jpeg", ".webp")):
            raise ValueError("file must be a PNG, JPEG or WebP picture")
        return self


class Web(Table):
    listen: str = "127.0.0.1:8080"
    users: dict[Name, User] = Field(default_factory=dict)
    certificate_file: str | None = None
    key_file: str | None = None
    picture: Picture | None = None

    @property
    def host(self) -> str:
        return self.listen.rpartition(":")[0].strip("[]")

    @property
    def port(self) -> int:
        return int(self.listen.rpartition(":")[2])

    @model_validator(mode="after")
    def _is_safe(self) -> Self:
        if not (self.host and self.listen.rpartition(":")[2].isdecimal() and 0 < self.port < 65536):
            raise ValueError(f'listen must be an address and a port, like "{Web().listen}"')
        if not self.users and not is_loopback(self.host):
            raise ValueError(f"listening on {self.host} needs credentials; add [web.users.NAME]")
        if any(":" in name for name in self.users):
            raise ValueError("a user's name cannot hold a colon")
        if self.key_file and not self.certificate_file:
            raise ValueError("key_file needs certificate_file")
        return self


def is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False
