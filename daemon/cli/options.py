"""Arguments and options that several commands share."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option

SitePath = Annotated[Path, Argument(metavar="SITE", help="The site file, or its folder.")]
Logs = Annotated[list[Path], Argument(metavar="LOG...", help="Recorded logs, merged by time.")]
Json = Annotated[bool, Option("--json", help="Print JSON for programs to read.")]

Sensors = Annotated[
    list[str] | None,
    Option("--sensor", metavar="NAME", help="Use only this column, named as written. Repeatable."),
]
TimeColumn = Annotated[
    str | None,
    Option(metavar="NAME", help="The column of times, or a date's parts: year,month,day."),
]
SensorColumn = Annotated[
    str | None, Option(metavar="NAME", help="The column that names each row's sensor.")
]
Sheet = Annotated[str | None, Option(metavar="NAME", help="The sheet to read in a workbook.")]
TimeUnit = Annotated[
    Literal["ns", "us", "ms", "s", "min", "h", "d", "cycles", "decimal-year"] | None,
    Option(
        metavar="UNIT", help="Of elapsed time: ns, us, ms, s, min, h, d, cycles. Or decimal-year."
    ),
]
Timezone = Annotated[
    str | None,
    Option(metavar="ZONE", help="The zone of times that name none: Europe/Oslo, or +01:00."),
]
DateOrder = Annotated[
    Literal["dmy", "mdy", "ymd"] | None, Option(help="How to read dates like 01/02/2026.")
]
Decimal = Annotated[
    Literal["point", "comma"] | None, Option(help="How to read numbers like 1,234.")
]
Cores = Annotated[
    int | None, Option(min=1, max=256, metavar="N", help="To use at most. By default all.")
]
Start = Annotated[
    str | None, Option(metavar="TIME", help="Put the zero of an elapsed log at this date and time.")
]

_OF_THE_READER = {
    "sensors": Sensors,
    "time_column": TimeColumn,
    "sensor_column": SensorColumn,
    "sheet": Sheet,
    "time_unit": TimeUnit,
    "timezone": Timezone,
    "date_order": DateOrder,
    "decimal": Decimal,
}


def reads_logs(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command the log reader's options, which reach it as its keyword `reading`."""
    own = dict(inspect.signature(command).parameters)
    del own["reading"]
    added = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind)
        for name, kind in _OF_THE_READER.items()
        if not (name == "sensors" and "sensor" in own)
    ]

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        from daemon.cli.logs import log_options

        reading = log_options(**{each.name: arguments.pop(each.name) for each in added})
        command(**arguments, reading=reading)

    parameters = [*own.values(), *added]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in parameters}
    return run
