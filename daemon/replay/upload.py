"""Write a replay's points to InfluxDB, on request."""

import asyncio
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from daemon.errors import InputError, OperationError
from daemon.links.http import Unavailable
from daemon.links.influx.points import POINTS_A_WRITE, to_line
from daemon.links.influx.writer import InfluxWriter
from daemon.monitor.events import Event, Output, Reading
from daemon.site.loading import SiteFile
from sensors.times import TimeAxis


@contextmanager
def uploading(site_file: SiteFile | None, axis: TimeAxis) -> Iterator[Callable[[Output], None]]:
    if site_file is None or site_file.site.influxdb is None:
        raise InputError("--influxdb needs --site, with an [influxdb] table")
    if axis.unit:
        raise InputError("--influxdb needs dates, and the log has elapsed time; give --start")
    site, writer = site_file.site.site.name, InfluxWriter(site_file, site_file.site.influxdb)
    lines: list[bytes] = []

    def add(output: Output) -> None:
        if isinstance(output, Reading | Event) and (line := to_line(site, output)):
            lines.append(line)
        if len(lines) == POINTS_A_WRITE:
            asyncio.run(_write(writer, lines))
            lines.clear()

    yield add
    if lines:
        asyncio.run(_write(writer, lines))


async def _write(writer: InfluxWriter, lines: list[bytes]) -> None:
    try:
        async with writer:
            refused = await writer.write(lines)
    except Unavailable as error:
        raise OperationError(f"InfluxDB cannot be written to: {error}") from None
    if refused:
        raise OperationError(f"InfluxDB refused {len(refused):,} points: {refused[0][1]}")
