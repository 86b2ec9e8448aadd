"""The site file's `[[folders]]` tables: where loggers and total stations put their files."""

from pathlib import PurePath
from typing import Annotated

from pydantic import AfterValidator, Field

from daemon.site.fields import Seconds
from daemon.site.log_keys import LogKeys


def _within_the_folder(pattern: str) -> str:
    parts = PurePath(pattern).parts
    stray_stars = any("**" in part and part != "**" for part in parts)
    if not parts or pattern.startswith("/") or ".." in parts or parts[-1] == "**" or stray_stars:
        raise ValueError('name files within the folder, like "*.csv" or "**/*.dat"')
    return pattern


class Folder(LogKeys):
    path: Annotated[str, Field(min_length=1, pattern=r"^[^\x00]*$")]
    pattern: Annotated[str, AfterValidator(_within_the_folder)] = "*"
    settle: Seconds = 2.0
    """How long a file must have stayed the same before it is read."""

    @property
    def notice(self) -> str:
        """The name of its fault."""
        return f"file in {self.path.rstrip('/')} {self.pattern}".removesuffix(" *").replace(
            "/", "|"
        )
