"""`brinkwatch baseline`: learn the vibration reference of a healthy structure."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from daemon.cli import options
from daemon.errors import InputError

if TYPE_CHECKING:
    from sensors.logs import LogOptions


class Method(StrEnum):
    ROBUST = "robust"
    CONVENTIONAL = "conventional"


@options.reads_logs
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
    temperature: Annotated[
        Path | None,
        typer.Option(
            metavar="LOG", help="The structure's temperature while the logs were recorded."
        ),
    ] = None,
    *,
    reading: "LogOptions",
) -> None:
    """Learn a vibration reference from healthy records."""
    from daemon.charts.modes import draw_modes
    from daemon.cli.baseline_files import keep_and_write, read_records
    from daemon.cli.baseline_text import print_report
    from daemon.cli.console import err
    from daemon.cli.recordings import read_temperatures
    from daemon.overwriting import Kind, check_output
    from daemon.site.structure import read_structure
    from estimators.vibration import UnusableData, learn_reference

    window_samples = _count_samples(window, rate)
    if out.suffix != ".npz" or not out.parent.is_dir():
        raise InputError(f"--out: {out} must end in .npz, in a folder that exists")
    if temperature and method is Method.CONVENTIONAL:
        raise InputError("--temperature: the conventional test cannot use it; leave out --method")
    plot, inputs = out.with_suffix(".modes.svg"), [*logs, structure, temperature]
    for path in (out, plot):
        check_output("--out", path, Kind("any file, since it is kept", b""), inputs)
    model = read_structure(structure) if structure else None
    found = read_records(logs, rate, reading)
    records, channels = found.records, found.channels
    temperatures = (
        found.temperatures(read_temperatures(temperature, reading), rate) if temperature else None
    )
    try:
        with err.status("Learning the reference"):
            reference = learn_reference(
                records,
                rate,
                window_samples,
                method=method.value,
                structure=model,
                false_alarm_rate=false_alarm_rate,
                temperature_range=temperature_range,
                temperatures=temperatures,
                channel_names=channels if found.are_named else None,
            )
    except UnusableData as error:
        others = f" and {len(logs) - 1} more" if len(logs) > 1 else ""
        raise InputError(f"{logs[0]}{others}: {error}") from None
    except ValueError as error:
        raise InputError(str(error)) from None

    drawing = draw_modes(reference, records, channels, title=out.name)
    for path, content in ((out, reference.to_bytes()), (plot, drawing.encode())):
        if kept := keep_and_write(path, content):
            err.print(f"Kept the previous {path.name} as {kept}")
    print_report(reference, temperature is not None)
    err.print(f"Wrote {out}, and a plot of its modes in {plot}")


def _count_samples(window: str, rate: float) -> int:
    from daemon.site.quantities import parse_duration

    if not 1e-3 <= rate <= 1e6:
        raise InputError(
            f"--rate: {rate:g} is no sampling rate; give samples a second, such as 100"
        )
    try:
        return round(parse_duration(window) * rate)
    except (ValueError, OverflowError) as error:
        raise InputError(f"--window: {error}") from None
