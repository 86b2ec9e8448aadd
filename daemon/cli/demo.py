"""`brinkwatch demo`: a simulated site, from quiet to alarm."""

from importlib.util import find_spec
from typing import Annotated

from typer import Option

from daemon.errors import InputError, OperationError


def demo(
    speed: Annotated[float, Option(metavar="N", help="Simulated seconds in a real one.")] = 720,
    port: Annotated[
        int, Option(min=0, max=65535, help="The operator page's port. By default a free one.")
    ] = 0,
    stay: Annotated[bool, Option("--stay", help="Keep the page up after the story ends.")] = False,
    influxdb: Annotated[
        str | None, Option(metavar="URL", help="Also write to the InfluxDB at this address.")
    ] = None,
    database: Annotated[
        str, Option(metavar="NAME", help="Its database or, with --token-env, its bucket.")
    ] = "brinkwatch_demo",
    token_env: Annotated[
        str | None, Option(metavar="VARIABLE", help="For InfluxDB 2.x and 3: holds the token.")
    ] = None,
    org: Annotated[str, Option(metavar="NAME", help="For InfluxDB 2.x.")] = "",
) -> None:
    """Watch a simulated slope and bridge go from quiet to alarm."""
    from daemon.cli.demo_show import show

    if not find_spec("amqtt"):
        raise OperationError("the demo needs its broker: install the `demo` extra, or `make demo`")
    if not 1 <= speed <= 100_000:
        raise InputError("--speed must be from 1 to 100000")
    where = (
        {"bucket": database, "org": org, "token_env": token_env}
        if token_env
        else {"database": database}
    )
    show(speed, port, stay, {"url": influxdb, **where} if influxdb else {})
