"""`brinkwatch baseline`: learn the vibration reference of a healthy structure."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer


class Method(StrEnum):
    ROBUST = "robust"
    CONVENTIONAL = "conventional"


def baseline(
    logs: Annotated[
        list[Path],
        typer.Argument(
            metavar="LOG...", help="Healthy accelerations: tables, or .npy of samples × channels."
        ),
    ],
    rate: Annotated[float, typer.Option(metavar="HZ", help="Samples a second.")],
    window: Annotated[
        str, typer.Option(metavar="DURATION", help="How much each test looks at, such as 500s.")
    ],
    out: Annotated[
        Path,
        typer.Option(metavar="REF.npz", help="The reference. One that is there already is kept."),
    ],
    structure: Annotated[
        Path | None,
        typer.Option(metavar="FILE.toml", help="A model of the structure, to locate damage."),
    ] = None,
    method: Annotated[
        Method,
        typer.Option(help="Conventional is the published test, which needs steady excitation."),
    ] = Method.ROBUST,
    false_alarm_rate: Annotated[
        float, typer.Option(metavar="SHARE", help="The share of healthy windows to indicate.")
    ] = 0.01,
    temperature_range: Annotated[
        tuple[float, float] | None,
        typer.Option(metavar="LOW HIGH", help="The temperatures at which the logs were recorded."),
    ] = None,
) -> None:
    """Learn a vibration reference from healthy records."""
    from daemon.cli.baseline_files import keep_and_write, read_records
    from daemon.cli.console import err
    from daemon.errors import InputError
    from daemon.site.quantities import parse_duration
    from daemon.site.structure import read_structure
    from estimators.vibration import learn_reference

    window_samples = round(parse_duration(window) * rate)
    model = read_structure(structure) if structure else None
    records, _ = read_records(logs, rate)
    try:
        reference = learn_reference(
            records,
            rate,
            window_samples,
            method="robust" if method is Method.ROBUST else "conventional",
            structure=model,
            false_alarm_rate=false_alarm_rate,
            temperature_range=temperature_range,
        )
    except ValueError as error:
        raise InputError(f"{', '.join(map(str, logs))}: {error}") from None
    if kept := keep_and_write(out, reference.to_bytes()):
        err.print(f"Kept the previous reference as {kept}")
    err.print(f"Wrote {out}")
