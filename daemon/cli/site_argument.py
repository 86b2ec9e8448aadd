"""The SITE of a command that must work even while the site file is being spoilt."""

from pathlib import Path

from daemon.cli.console import err
from daemon.errors import InputError
from daemon.service.site_in_force import site_in_force
from daemon.site.loading import SiteFile, load_site
from daemon.wording import printable


def running_site(path: Path) -> SiteFile:
    try:
        return load_site(path)
    except InputError as error:
        if (in_force := site_in_force(path)) is None:
            raise
        err.print(printable(f"warning: {error}; going by the last site file that was in force"))
        return in_force
