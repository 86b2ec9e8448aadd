"""The site file that the daemon last ran under, for when the one on disk has been spoilt."""

import re
from contextlib import suppress
from pathlib import Path

from daemon import toml_text
from daemon.errors import InputError, OperationError
from daemon.site.loading import DEFAULT_NAME, SiteFile
from daemon.site.model import Identity
from daemon.site.parsing import parse_site
from daemon.store.store import reading_store

_DATA_DIR = re.compile(r"^\s*(?:site\.)?data_dir\s*=.*$", re.MULTILINE)


def site_in_force(path: Path, only_if_refused: bool = False) -> SiteFile | None:
    """With `only_if_refused`, only while the fault of a refused reload stands."""
    path = path / DEFAULT_NAME if path.is_dir() else path
    with suppress(InputError, OperationError, OSError), reading_store(_data_dir(path)) as store:
        alarms = store.history.open_alarms()
        if only_if_refused and not any(
            a.cause == "reload" and a.state != "returned" for a in alarms
        ):
            return None
        _, start = store.journal.start_in_force(store.journal.end())
        if start:
            source = start.source
            return SiteFile(path, source.text, parse_site(source.text, source.files), stored=source)
    return None


def _data_dir(path: Path) -> Path:
    """From its one line, since the rest may not even be TOML."""
    line = _DATA_DIR.search(toml_text.decode(path.read_bytes()))
    keys = toml_text.parse(line[0]) if line else {}
    folder = keys.get("site", keys).get("data_dir", Identity.model_fields["data_dir"].default)
    return path.parent / str(folder)
