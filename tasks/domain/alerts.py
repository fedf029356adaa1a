"""What needs an analyst's attention."""

import datetime as dt
from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Alert:
    """One finding. Where it comes with a solve or a fit, publishing adds the place."""

    kind: str  # a stable name in snake case, for filters and automations
    message: str  # a whole sentence that names the leg or product
    severity: Literal["info", "warning", "error"] = "warning"
    network: str | None = None
    departure_date: dt.date | None = None

    @property
    def place(self) -> str:
        return " ".join(str(part) for part in (self.network, self.departure_date) if part)

    def __str__(self) -> str:
        return f"{self.place}: {self.message}" if self.place else self.message


def listed(names: list[str], most: int = 5) -> str:
    """The first few examples, for a message."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more
