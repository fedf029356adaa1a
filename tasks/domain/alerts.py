"""What needs an analyst's attention."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Alert:
    """One finding. The flow adds the run, the network and the departure."""

    kind: str  # a stable name in snake case, for filters and automations
    message: str  # a whole sentence that names the leg or product
    severity: Literal["info", "warning", "error"] = "warning"
