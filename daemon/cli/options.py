"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

SitePath = Annotated[Path, Argument(metavar="SITE", help="The site file, or its folder.")]
Logs = Annotated[list[Path], Argument(metavar="LOG...", help="Recorded logs, merged by time.")]
Json = Annotated[bool, Option("--json", help="Print JSON for programs to read.")]

Sensors = Annotated[
    list[str] | None,
    Option("--sensor", metavar="NAME", help="Use only this column, named as written. Repeatable."),
]
TimeUnit = Annotated[
    Literal["ms", "s", "min", "h", "d", "cycles"] | None,
    Option(help="The unit of elapsed time, where the heading does not say."),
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
Start = Annotated[
    str | None, Option(metavar="TIME", help="Put the zero of an elapsed log at this date and time.")
]
