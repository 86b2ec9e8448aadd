"""Which of a watched folder's files are logs."""

from collections.abc import Container
from pathlib import Path
from stat import S_ISREG

from daemon.site.folders import Folder
from daemon.site.loading import SiteFile

_UNFINISHED_NAMES = (".tmp", ".part", ".partial", ".filepart", ".crdownload", ".swp", "~")

Signature = tuple[int, int, int]
"""Inode, size, and time of change."""


def files_in(
    folder: Folder, site_file: SiteFile, known: Container[Path] = ()
) -> dict[Path, Signature]:
    """Those `known` from the last time are none of the site's own. Raises OSError."""
    root = site_file.folder / folder.path
    own = site_file.data_dir.resolve(), site_file.path.resolve()
    next(root.iterdir(), None)  # `glob` would pass over a folder that it may not read
    found = {}
    for path in root.glob(folder.pattern):
        if path.name.startswith((".", "~$")) or path.name.endswith(_UNFINISHED_NAMES):
            continue
        try:
            status = path.stat()
        except FileNotFoundError:
            continue
        if S_ISREG(status.st_mode) and (
            path in known or not any(map(path.resolve().is_relative_to, own))
        ):
            found[path] = (status.st_ino, status.st_size, status.st_mtime_ns)
    return found
