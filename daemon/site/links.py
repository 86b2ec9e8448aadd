"""The site file's tables for the servers that the daemon talks to."""

from typing import Annotated, Self

from pydantic import model_validator

from daemon.site.fields import Seconds, Table, url_with


class _Login(Table):
    username: str | None = None
    password_env: str | None = None
    password_file: str | None = None

    @model_validator(mode="after")
    def _password_has_a_user(self) -> Self:
        if (self.password_env or self.password_file) and not self.username:
            raise ValueError("a password needs a username")
        return self


class MqttServer(_Login):
    url: Annotated[str, url_with("mqtt", "mqtts")]
    ca_file: str | None = None
    certificate_file: str | None = None
    key_file: str | None = None

    @model_validator(mode="after")
    def _certificates_need_tls(self) -> Self:
        if (self.ca_file or self.certificate_file) and not self.url.startswith("mqtts"):
            raise ValueError("certificates need an address that begins with mqtts://")
        if self.key_file and not self.certificate_file:
            raise ValueError("key_file needs certificate_file")
        return self


class Mqtt(MqttServer):
    fault_after: Seconds = 60.0
    sparkplug_rebirth: bool = True


class Influx(_Login):
    url: Annotated[str, url_with("http", "https")]
    database: str | None = None
    org: str | None = None
    bucket: str | None = None
    token_env: str | None = None
    token_file: str | None = None
    fault_after: Seconds = 120.0

    @model_validator(mode="after")
    def _one_version(self) -> Self:
        if bool(self.database) == bool(self.bucket):
            raise ValueError("give either database (InfluxDB 1.x) or bucket (2.x and 3)")
        return self
