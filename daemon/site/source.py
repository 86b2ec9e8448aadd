"""A site file together with the files that it names: all that is needed to build its monitor."""

import hashlib

import msgspec


class SiteSource(msgspec.Struct, frozen=True):
    text: str
    files: dict[str, bytes] = {}
    """By their paths as the site file writes them."""

    def digest(self) -> str:
        """Tells later readers which settings raised an alarm."""
        whole = hashlib.sha256(self.text.encode())
        for name in sorted(self.files):
            whole.update(self.files[name])
        return whole.hexdigest()[:12]
