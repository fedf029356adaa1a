"""A run's summary in words, and as a Markdown page for the Prefect UI."""

import base64
import datetime as dt
import io
import re
from collections.abc import Iterable, Sequence

from yieldtree.tasks.domain.runs import RunSummary
from yieldtree.tasks.reporting.tables import counted

_STATUS = {"completed": "completed", "partly_failed": "failed in part", "failed": "failed"}
_CHART_SIZE = (1400, 360)  # pixels


def headline(summary: RunSummary) -> str:
    run = f"Run {summary.run_id}" if summary.run_id else "The run"
    as_of = f" as of {summary.as_of}" if summary.as_of else ""
    reused = f" ({summary.reused:,} reused)" if summary.reused else ""
    solved = counted(summary.solved, "flight date")
    return (
        f"{run}{as_of} {_STATUS[summary.status]}: {solved} solved{reused}, "
        f"{summary.skipped:,} skipped, {summary.failed:,} failed."
    )


def reasons(summary: RunSummary) -> str:
    return ", ".join(f"{name} {count:,}" for name, count in summary.reasons.items())


def markdown(summary: RunSummary, desk: str | None = None) -> str:
    """`desk` is its address, if it is being served."""
    revenue = f"{summary.expected_revenue:,.0f}"
    totals = (summary.solved, summary.skipped, summary.failed, revenue, reasons(summary))
    parts = [
        f"### {headline(summary)}",
        f"[Open the morning queue]({desk})" if desk else "`yieldtree desk` has the morning queue.",
        _table(
            ("Solved", "Skipped", "Failed", "Revenue to come of those solved", "Why due"), [totals]
        ),
    ]
    if summary.loaded:
        header = ("Table", "Files", "Added", "Changed", "Removed", "Rebooked", "Set aside")
        loaded = [
            (t.name, t.source, t.added, t.changed, t.removed, t.rebooked, t.set_aside)
            for t in summary.loaded
        ]
        parts += ["#### Rows loaded from the inbox", _table(header, loaded)]
    if summary.revenue_by_date:
        chart = base64.b64encode(_bar_chart(summary.revenue_by_date)).decode()
        parts += [
            "#### Expected revenue to come, from the flight dates that this run solved",
            f"![Expected revenue by flight date](data:image/png;base64,{chart})",
        ]
    alerts = [f"- **{a.severity}**, {a.kind}: {_as_text(a)}" for a in summary.alerts]
    shown = (
        f" ({len(alerts)} of {summary.alert_count:,})" if len(alerts) < summary.alert_count else ""
    )
    changes = [vars(change).values() for change in summary.changes]
    steps = [(f"{seconds:.1f}" for seconds in summary.step_seconds.values())]
    parts += [
        f"#### Alerts{shown}",
        "\n".join(alerts) or "None.",
        "#### Largest changes of booking limits (protection levels)",
        _table(("Flight date", "Product", "Before", "Now"), changes),
        "#### Seconds by step",
        _table(list(summary.step_seconds), steps if summary.step_seconds else []),
    ]
    return "\n\n".join(parts)


def _table(header: Sequence[str], rows: Sequence[Iterable[object]]) -> str:
    lines = [header, ["---"] * len(header), *(map(_as_text, row) for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines) if rows else "None."


def _as_text(value: object) -> str:
    """Users' codes must not become markup, links or new cells."""
    line = " ".join(str(value).split())
    return re.sub(r"[&<>\\`*~|\[\]@]|\b_|_\b|:(?=//)|(?<=www)\.", r"\\\g<0>", line)


def _bar_chart(revenue: dict[dt.date, float]) -> bytes:
    """A PNG, since Prefect drops SVG and scripts. It suits the light theme and the dark."""
    from PIL import Image, ImageDraw, ImageFont

    width, height = _CHART_SIZE
    left, top, bottom = 150, 20, height - 50
    image = Image.new("RGBA", _CHART_SIZE)
    draw, font, grey = ImageDraw.Draw(image), ImageFont.load_default(20), "#808890"
    first, last, most = min(revenue), max(revenue), max(*revenue.values(), 1.0)
    step = min((width - left) / ((last - first).days + 1), 150)
    for share in (0, 0.5, 1):
        y = bottom - share * (bottom - top)
        draw.line((left, y, width, y), fill="#80889050")
        draw.text((left - 10, y), f"{share * most:,.0f}", grey, font, anchor="rm")
    for date, amount in revenue.items():
        x = left + (date - first).days * step
        y = bottom - max(amount, 0) / most * (bottom - top)
        draw.rectangle((x + 0.1 * step, y, x + 0.9 * step, bottom), fill="#2f7ed8")
    for day in range(0, (last - first).days + 1, round(200 / step)):
        x = left + (day + 0.5) * step
        if x < width - 60:
            draw.text(
                (x, bottom + 18), str(first + dt.timedelta(days=day)), grey, font, anchor="mt"
            )
    content = io.BytesIO()
    image.save(content, "PNG")
    return content.getvalue()
