"""Where readings come from, besides the broker."""

from collections.abc import Callable, Iterable

from daemon.links.folders.folder import folders_of
from daemon.links.source import Source
from daemon.site.loading import SiteFile
from daemon.store.store import Store

SOURCES: list[Callable[[SiteFile, Store], Iterable[Source]]] = [folders_of]


def sources_of(site_file: SiteFile, store: Store) -> list[Source]:
    return [source for kind in SOURCES for source in kind(site_file, store)]
