"""Read a site file from disk."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import msgspec

from daemon import toml_text
from daemon.errors import InputError
from daemon.site.group_table import read_group_table
from daemon.site.model import Site
from daemon.site.parsing import groups_in, parse_site
from daemon.site.sensors import Accelerometer
from daemon.site.source import SiteSource

DEFAULT_NAME = "site.toml"
_MAKE_A_REFERENCE = "`brinkwatch baseline` makes one"


@dataclass(frozen=True)
class SiteFile:
    path: Path
    text: str
    site: Site
    tables: dict[str, bytes] = field(default_factory=dict)
    """Of its groups, by path."""
    stored: SiteSource | None = None
    """For one that comes from the store, and not from `path`."""

    @property
    def folder(self) -> Path:
        return self.path.parent

    @property
    def data_dir(self) -> Path:
        return self.folder / self.site.site.data_dir

    def source(self) -> SiteSource:
        if self.stored:
            return self.stored
        files = dict(self.tables)
        for name, sensor in self.site.sensors.items():
            for path in sensor.reference if isinstance(sensor, Accelerometer) else ():
                files[path] = self._read(f"sensors.{name}.reference", path, _MAKE_A_REFERENCE)
            if sensor.study:
                study = self._read(f"sensors.{name}.study", sensor.study, "correct the path")
                files[sensor.study] = toml_text.decode(study).encode()
        return SiteSource(self.text, files)

    def _read(self, key: str, path: str, cure: str) -> bytes:
        try:
            return (self.folder / path).read_bytes()
        except (OSError, ValueError) as error:
            reason = error.strerror if isinstance(error, OSError) else error
            raise InputError(
                f"{self.path}: {key}: {self.folder / path}: {reason}; {cure}"
            ) from None


def load_site(path: Path) -> SiteFile:
    """`path` is a site file, or a folder that holds site.toml."""
    path = path / DEFAULT_NAME if path.is_dir() else path
    try:
        text = toml_text.decode(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; `brinkwatch init` writes one") from None
    with blaming(path):
        tables = {}
        for name, group in groups_in(text).items():
            try:
                table = read_group_table(path.parent / group.table)
            except InputError as error:
                raise InputError(f"groups.{name}.table: {error}") from None
            tables[group.table] = msgspec.json.encode(table)
        return SiteFile(path, text, parse_site(text, tables), tables)


@contextmanager
def blaming(path: Path) -> Iterator[None]:
    """Puts the file's name before errors that know only the key."""
    try:
        yield
    except InputError as error:
        if str(error).startswith(f"{path}: "):
            raise
        raise InputError(f"{path}: {error}") from None
