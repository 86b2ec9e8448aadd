"""What the store remembers about the links themselves."""

from collections.abc import Sequence

from daemon.store.database import Database


class LinkMemory:
    def __init__(self, database: Database) -> None:
        self._database = database

    def report(self, link: str, trouble: str | None) -> None:
        self._database.change("INSERT OR REPLACE INTO links VALUES (?, ?)", link, trouble)

    def troubles(self) -> dict[str, str | None]:
        return dict(self._database.query("SELECT name, trouble FROM links"))

    def forget_troubles(self) -> None:
        self._database.change("DELETE FROM links")

    def recall(self, recipient: str) -> bytes:
        sql = "SELECT CAST(body AS BLOB) FROM standing WHERE type = 'contact' AND subject = ?"
        return self._database.scalar(sql, recipient) or b""

    def remember(self, recipient: str, memory: bytes) -> None:
        """Beside the open alarms, so that it goes wherever they go when the store fails."""
        sql = "INSERT OR REPLACE INTO standing VALUES ('contact', ?, ?)"
        self._database.change(sql, recipient, memory)

    def subscribe(self, topics: Sequence[str]) -> list[str]:
        """Notes these subscriptions, and returns the earlier ones that are not among them."""
        self._database.change_many("INSERT OR IGNORE INTO subscriptions VALUES (?)", zip(topics))
        rows = self._database.query("SELECT topic FROM subscriptions")
        return [topic for (topic,) in rows if topic not in topics]

    def unsubscribe(self, topics: Sequence[str]) -> None:
        self._database.change_many("DELETE FROM subscriptions WHERE topic = ?", zip(topics))
