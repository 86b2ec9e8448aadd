"""The files of `brinkwatch risk`: a study and a reference in, a report out."""

import os
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from daemon.errors import InputError, OperationError
from daemon.studies.output import Outcome
from daemon.studies.reading import parse_study, read_study_text, refusals
from estimators.reliability import SystemStudy
from estimators.reliability.runner import Progress

if TYPE_CHECKING:
    from estimators.vibration import Reference


def run_study(
    path: Path, reference_path: Path | None, workers: int | None, progress: Progress
) -> Outcome:
    with _about(path):
        source = read_study_text(path)
        study = parse_study(source)
        if reference_path and not isinstance(study, SystemStudy):
            raise InputError("kind: only a system study uses a reference; leave out --reference")
    reference = _read_reference(reference_path) if reference_path else None
    workers = workers or _cores()
    result: object
    try:
        with _about(path), refusals():
            if isinstance(study, SystemStudy):
                result = study.run(reference=reference, workers=workers, progress=progress)
            else:
                result = study.run(workers=workers, progress=progress)
    except (BrokenExecutor, MemoryError):
        raise OperationError(
            "a worker was stopped or ran out of memory; use fewer --workers"
        ) from None
    return Outcome(study.title or path.stem, source, study, result)


def write_report(path: Path, outcome: Outcome) -> None:
    try:
        path.write_text(outcome.html(), "utf-8")
    except OSError as error:
        raise OperationError(f"{path}: cannot be written: {error.strerror}") from None


def _read_reference(path: Path) -> "Reference":
    # Imported here so that a study with no reference does not wait for Numba.
    from estimators.vibration import BadReference, Reference

    try:
        return Reference.from_bytes(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except BadReference as error:
        raise InputError(f"{path}: {error}; make one with brinkwatch baseline") from None


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def _about(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
