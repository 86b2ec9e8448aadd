"""The picture under the site plan. It is no reason to stop a daemon that it cannot be read."""

import base64
import logging
from pathlib import Path

from daemon.site.loading import SiteFile
from daemon.site.web import Web
from daemon.web.site_plan import Backdrop

log = logging.getLogger("brinkwatch")

_LARGEST_IN_A_REPORT = 4_000_000
TYPES = {".png": "image/png", ".jpg": "image/jpeg", ".jpeg": "image/jpeg", ".webp": "image/webp"}


def picture_path(settings: Web | None, folder: Path) -> Path | None:
    return folder / settings.picture.file if settings and settings.picture else None


def warn_if_missing(settings: Web | None, folder: Path) -> None:
    if (path := picture_path(settings, folder)) and not path.is_file():
        log.warning("web.picture.file: there is no file %s, so the plan is drawn without it", path)


def served_backdrop(site_file: SiteFile) -> Backdrop | None:
    web, path = site_file.site.web, picture_path(site_file.site.web, site_file.folder)
    if not (web and web.picture and path and path.is_file()):
        return None
    return Backdrop("/picture", web.picture.extent)


def embedded_backdrop(site_file: SiteFile) -> Backdrop | None:
    web, path = site_file.site.web, picture_path(site_file.site.web, site_file.folder)
    if not (web and web.picture and path):
        return None
    try:
        if path.stat().st_size > _LARGEST_IN_A_REPORT:
            log.warning("web.picture.file: %s is too large to go into a report", path)
            return None
        content = base64.b64encode(path.read_bytes()).decode()
    except OSError as error:
        log.warning("web.picture.file: %s: %s, so the report is without it", path, error.strerror)
        return None
    return Backdrop(f"data:{TYPES[path.suffix.lower()]};base64,{content}", web.picture.extent)
