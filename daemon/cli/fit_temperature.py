"""`brinkwatch fit-temperature`: how much of a sensor's movement is only the weather."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

from typer import Option

from daemon.cli import options
from daemon.errors import InputError

if TYPE_CHECKING:
    from sensors.logs import LogOptions


@options.reads_logs
def fit_temperature(
    logs: options.Logs,
    sensor: Annotated[str, Option(metavar="NAME", help="The column to correct.")],
    temperature: Annotated[str, Option(metavar="NAME", help="The thermometer's column.")],
    *,
    reading: "LogOptions",
) -> None:
    """Fit a sensor's temperature term, for the site file."""
    import json

    import numpy as np

    from daemon.cli.console import err
    from daemon.cli.logs import opened_log
    from sensors.conditioning import calibration

    series: dict[str, list[tuple[float, float]]] = {sensor: [], temperature: []}
    with opened_log(logs, replace(reading, sensors=tuple(series))) as log:
        for time, name, value in log:
            series[name].append((time, value))
    times, values = np.array(series[sensor]).T
    known_at, known = np.array(series[temperature]).T
    temperatures = np.asarray(np.interp(times, known_at, known))
    try:
        per_degree, explained = calibration.fit_temperature(values, temperatures)
    except ValueError as error:
        raise InputError(f"{logs[0]}: {error}") from None
    err.print(f"Temperature explains {explained:.0%} of the changes between readings.")
    print(
        f"thermal = {{ sensor = {json.dumps(temperature, ensure_ascii=False)}, "
        f"reference = {temperatures.mean():.1f}, per_degree = {per_degree:.6g} }}"
    )
