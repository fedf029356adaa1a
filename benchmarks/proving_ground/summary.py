"""The markets' results by kind, as tables and as a chart. Figures are points of the ceiling."""

import numpy as np
from plotly import graph_objects as go
from plotly.subplots import make_subplots
from scipy import stats

from benchmarks.proving_ground.trial import ALL
from yieldtree.tasks.simulation.scoreboard import markdown_table

KINDS = {
    "all": "seed >= 0",
    "one departure a day": "departures == 1",
    "several departures": "departures > 1",
    "one leg": "network == 'leg'",
    "hub": "network == 'hub'",
    "two hubs": "network == 'two hubs'",
    "line": "network == 'line'",
    "hotel": "network == 'hotel'",
    "long journeys": "is_long",
    "independent classes": "fares == 'independent'",
    "families": "fares == 'families'",
    "mixed fares": "fares == 'mixed'",
    "sold by a ladder": "rule.str.startswith('by')",
    "by load": "rule == 'by load'",
    "by days left": "rule == 'by days'",
    "snapshots": "kept == 'snapshots'",
    "exact closures": "availability == 'closures'",
    "nightly readings": "availability == 'readings'",
    "no record of closures": "availability == 'none'",
    "under 8 weeks of history": "history_days < 56",
    "steady demand": "change == 'none'",
    "a step or drift in demand": "change in ('step', 'drift')",
}
FIGURES = {
    "lead": "lead from history",
    "true_lead": "lead given the truth",
    "controls_loss": "loss in the controls",
    "forecast_loss": "loss in the forecast",
}
TOLERANCE = 0.5  # a market is behind if its whole interval lies this far below the best baseline


def kinds(results):
    found = {name: results.query(query) for name, query in KINDS.items()}
    return {name: own for name, own in found.items() if len(own)}


def behind(results, lead):
    return results[f"{lead}_high"] < -TOLERANCE


def mean_and_margin(values):
    """Over markets, at 95%."""
    if len(values) < 2:
        return values.mean(), np.nan
    return values.mean(), stats.t.ppf(0.975, len(values) - 1) * stats.sem(values)


def report(results):
    figures = [name for name in FIGURES if name in results]
    leads = [name for name in figures if name.endswith("lead")]
    policies = [name for name in ALL if name in results]
    losses = [
        [
            kind,
            str(len(own)),
            *(_cell(*mean_and_margin(own[name])) for name in figures),
            *(str(behind(own, name).sum()) for name in leads),
        ]
        for kind, own in kinds(results).items()
    ]
    shares = [
        [kind, *(f"{own[name].mean():.1f}" for name in policies)]
        for kind, own in kinds(results).items()
    ]
    counts = [FIGURES[name].replace("lead", "behind") for name in leads]
    parts = [
        markdown_table(["kind", "markets", *(FIGURES[name] for name in figures), *counts], losses),
        markdown_table(["% of the ceiling", *policies], shares),
    ]
    for name, title in zip(leads, counts, strict=True):
        seeds = ", ".join(map(str, results.seed[behind(results, name)])) or "none"
        parts.append(f"Seeds {title}, by more than {TOLERANCE} points at 95%: {seeds}.")
    if "band_covered" in results:
        parts.append(f"The 90% band of final demand covers {results.band_covered.mean():.0%}.")
    if "frat5_covered" in results:
        parts.append(f"The 90% interval of FRAT5 covers {results.frat5_covered.mean():.0%}.")
    if "trusted" in results:
        close, trusted = (results.claimed_gain - results.true_gain).abs() <= 3, results.trusted
        parts.append(
            f"Backtests: {trusted.sum()} of {len(results)} trust themselves, and "
            f"{(close & trusted).sum()} of those claim within 3 points of the true gain. So do "
            f"{(close & ~trusted).sum()} of the others."
        )
    return "\n\n".join(parts)


def _cell(mean, margin):
    return f"{mean:.1f}" + ("" if np.isnan(margin) else f" ± {margin:.1f}")


def chart(results):
    """A panel for each figure: a dot for each market, and each kind's mean with its interval."""
    figures, by_kind = [name for name in FIGURES if name in results], kinds(results)
    labels = {kind: f"{kind} ({len(own)})" for kind, own in by_kind.items()}
    titles = [FIGURES[name] for name in figures]
    panels = make_subplots(1, max(len(figures), 1), shared_yaxes=True, subplot_titles=titles)
    for column, name in enumerate(figures, start=1):
        for kind, own in by_kind.items():
            mean, margin = mean_and_margin(own[name])
            is_behind = behind(own, name) if name.endswith("lead") else np.zeros(len(own), bool)
            markets = go.Scatter(
                x=own[name],
                y=[labels[kind]] * len(own),
                text=[f"seed {seed}" for seed in own.seed],
                mode="markers",
                marker={"color": np.where(is_behind, "#c0392b", "#7f8c8d"), "opacity": 0.5},
                hoverinfo="text+x",
            )
            whole = go.Scatter(
                x=[mean],
                y=[labels[kind]],
                error_x={"array": [margin], "thickness": 1.5},
                mode="markers",
                marker={"color": "#1f4e79", "size": 9, "symbol": "diamond"},
                hoverinfo="x",
            )
            panels.add_traces([markets, whole], rows=1, cols=column)
    panels.update_xaxes(zerolinecolor="black", zerolinewidth=1, title="points of hindsight")
    panels.update_yaxes(autorange="reversed")
    title = "Our bid prices on simulated markets: means with 95% intervals; red markets are behind"
    return panels.update_layout(title=title, template="plotly_white", showlegend=False, height=720)
