"""Settings of reports and exports."""

from pathlib import Path
from typing import Literal, get_args

from pydantic import Field

from yieldtree.tasks.settings.section import Section

ExportFormat = Literal["csv", "parquet", "xlsx"]
HandoverFormat = Literal["csv.gz", "csv", "parquet"]
ExportedView = Literal[
    "protection_levels",
    "compartment_limits",
    "bid_prices",
    "authorizations",
    "protection_plan",
    "solves",
]


class ExportSettings(Section):
    folder: Path | None = None
    """Export to this folder after every run and rollback, so that readers need no warehouse."""

    format: ExportFormat = "csv"
    """`csv`, `parquet` or `xlsx`."""

    changed: bool = False
    """Write only the flight dates whose controls changed since the last export to the folder."""

    tables: tuple[ExportedView, ...] = Field(default=get_args(ExportedView), min_length=1)
    """The views to export, a file each."""

    guard_formulas: bool = True
    """In CSV, put an apostrophe before text that a spreadsheet would run as a formula."""


class HandoverSettings(Section):
    folder: Path | None = None
    """Hand the controls over to this folder after every run and rollback."""

    format: HandoverFormat = "csv.gz"
    """`csv.gz`, `csv` or `parquet`."""

    selling_days: int = Field(default=3, ge=1, le=8)
    """Days of bid prices in each hand-over. Those after the first serve if a night fails."""

    open_fares: bool = True
    """Include the file `open_fares`. On a large network it takes as long as all the others."""

    keep: int | None = Field(default=None, ge=1)
    """How many of the latest hand-overs stay in the folder; all by default."""


class ReportSettings(Section):
    file: Path | None = None
    """Write the report to this file after every `optimize`, the nightly one too."""

    megabytes: float = Field(default=15, gt=0)
    """Flight dates get their charts, the nearest first, until their data fill this much page."""

    markets: int = Field(default=200, ge=1)
    """Most pairs of itinerary and point of sale shown for a flight date, the largest first."""


class AnalystSettings(Section):
    """The sections about reading results; `Settings` inherits them."""

    export: ExportSettings = ExportSettings()
    handover: HandoverSettings = HandoverSettings()
    report: ReportSettings = ReportSettings()
