"""The variables that `_env` keys name: from `secrets.env` beside the site file, or the process.

systemd reads that file only when it starts the service. Reading it here too lets a reload see a
new secret, and lets `check` and `notify` see the same ones as the daemon.
"""

import os
import re
from pathlib import Path

from daemon.errors import InputError

FILE_NAME = "secrets.env"

# As systemd reads an EnvironmentFile: quoted parts, and then a bare one up to the line's end.
_QUOTED = r"""'[^']*'|"(?:\\.|[^"\\])*\""""
_LINE = re.compile(
    rf"^[ \t]*(?:[#;][^\n]*|(\w+)[ \t]*=((?:[ \t]*(?:{_QUOTED}))*)[ \t]*((?:\\.|[^\\\n])*))",
    re.MULTILINE | re.DOTALL,
)


def read_variable(key: str, name: str, folder: Path) -> str:
    """`key` is the site file's, for the error."""
    path, trouble = folder / FILE_NAME, ""
    try:
        if (value := parse(path.read_text("utf-8-sig")).get(name)) is not None:
            # systemd's copy would stand in for it, if it were later taken out of the file.
            os.environ.pop(name, None)
    except FileNotFoundError:
        value = None
    except PermissionError:
        value, trouble = None, f", and this user may not read {path}; give its group that right"
    except (OSError, ValueError):
        value, trouble = None, f", and {path} cannot be read as text"
    if not (value := (os.environ.get(name, "") if value is None else value).strip()):
        raise InputError(f"{key}: the environment variable {name} is not set{trouble}")
    return value


def is_unreadable(folder: Path) -> bool:
    """Then only the process's own variables count, and no reload can change those."""
    return (folder / FILE_NAME).exists() and not os.access(folder / FILE_NAME, os.R_OK)


def parse(text: str) -> dict[str, str]:
    return {
        name: "".join(map(_unquoted, re.findall(_QUOTED, quoted, re.DOTALL)))
        + _unescaped(bare.rstrip(), ".")
        for name, quoted, bare in _LINE.findall(text)
        if name
    }


def _unquoted(part: str) -> str:
    return part[1:-1] if part[0] == "'" else _unescaped(part[1:-1], r'["\\`$\n]')


def _unescaped(text: str, escapable: str) -> str:
    """A backslash before a line break joins the lines."""
    return re.sub(rf"\\({escapable})", lambda found: found[1].strip("\n"), text, flags=re.DOTALL)
