"""How this package refuses its input."""

from pathlib import Path


class LogError(Exception):
    """A log cannot be read for certain. The message names the file, the line and the cure."""

    def __init__(self, path: Path, problem: str, line: int | None = None) -> None:
        super().__init__(f"{path}, line {line}: {problem}" if line else f"{path}: {problem}")
