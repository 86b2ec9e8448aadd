"""`brinkwatch check`: validate a site file and try its connections."""

from typing import Annotated

from typer import Option

from daemon.cli import options


def check(
    site: options.SitePath,
    offline: Annotated[bool, Option("--offline", help="Do not try the connections.")] = False,
    listen: Annotated[
        bool, Option("--listen", help="Then show what arrives, and how it is understood.")
    ] = False,
    seconds: Annotated[
        float | None, Option(metavar="N", min=0, help="Stop listening after this long.")
    ] = None,
) -> None:
    """Validate a site file, show what it covers, and try its connections."""
    import asyncio

    from daemon.cli import check_listen
    from daemon.cli.check_coverage import print_coverage
    from daemon.cli.check_links import try_links
    from daemon.cli.console import out
    from daemon.coverage import refuse_idle_rules
    from daemon.links.notify.contact_types import read_contact
    from daemon.service.planning import load_plan
    from daemon.site.loading import blaming, load_site

    site_file = load_site(site)
    plan = load_plan(site_file)
    with blaming(site_file.path):
        refuse_idle_rules(plan)
    contacts = {name: read_contact(site_file, name) for name in site_file.site.contacts}
    out.print(f"{site_file.path} is valid.")
    print_coverage(site_file, plan, contacts)
    if listen:
        asyncio.run(check_listen.listen(site_file, plan, seconds))
    elif not offline:
        asyncio.run(try_links(site_file))
