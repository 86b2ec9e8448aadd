"""`brinkwatch init`: write a commented site file."""

from importlib.resources import files
from pathlib import Path
from typing import Annotated

from typer import Argument

from daemon.errors import InputError


def init(
    folder: Annotated[Path, Argument(metavar="[DIR]", help="Where to write site.toml.")] = Path(),
) -> None:
    """Write a commented site file to start from."""
    path = folder / "site.toml"
    template = files("daemon.site").joinpath("template.toml").read_text("utf-8")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with path.open("x", encoding="utf-8") as file:
            file.write(template)
    except OSError as error:
        raise InputError(f"{error.filename}: {error.strerror}; choose another folder") from None
    print(f"Wrote {path}. Describe your site in it, then run: brinkwatch check {path}")
