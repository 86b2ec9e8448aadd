"""`brinkwatch status`: sensors, backlogs and rejects."""

from daemon.cli import options


def status(site: options.SitePath, as_json: options.Json = False) -> None:
    """Show the sensors, backlogs and rejects of a running or stopped daemon."""
    import time

    import msgspec

    from daemon.cli.site_argument import running_site
    from daemon.cli.status_text import print_status
    from daemon.store.lock import is_claimed
    from daemon.store.status import gather_status
    from daemon.store.store import reading_store

    site_file = running_site(site)
    with reading_store(site_file.data_dir) as store:
        found = gather_status(site_file.site, store, is_claimed(site_file.data_dir))
    if as_json:
        print(msgspec.json.encode(found.as_dict()).decode())
    else:
        print_status(found, time.time())
