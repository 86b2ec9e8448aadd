"""A heartbeat renews the levels that the store holds, and may never contradict them."""

from collections.abc import Iterable

from msgspec.structs import replace

from daemon.monitor.events import AssetEvent


def still_true(heartbeat: Iterable[AssetEvent], stored: Iterable[AssetEvent]) -> list[AssetEvent]:
    """Those that differ from the stored ones only in their times."""
    standing = {_timeless(each) for each in stored}
    return [each for each in heartbeat if _timeless(each) in standing]


def _timeless(level: AssetEvent) -> AssetEvent:
    return replace(level, time=0.0, valid_until=0.0)
