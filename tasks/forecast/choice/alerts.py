"""What an analyst should know about the estimate of sell-up."""

from collections.abc import Iterator

import numpy as np

from yieldtree.tasks.domain.alerts import Alert, listed
from yieldtree.tasks.forecast.choice.sell_up import SellUpModel

_MOSTLY_STATED = 0.5  # `SellUpEstimate.measured`, below which the analyst is told
_MOVED = 0.05  # the relative gap between listed and paid fares that raises an alert
_FEW = 0.1  # the share of price-led customers under which sell-up hardly matters


def sell_up_alerts(model: SellUpModel) -> Iterator[Alert]:
    estimate, network, independent, stated = model.estimate, model.network, [], []
    for each in model.families:
        own, market, response = each.family.ladders, each.fit.segments.market, each.response
        customers = response.customers[:, market]
        price_led, measured = (
            np.average(values[:, own], weights=customers)
            for values in (estimate.price_led, estimate.measured)
        )
        if response.buy_down < 0.5:
            independent.append(each.family.name)
        elif measured < _MOSTLY_STATED and price_led > _FEW:
            stated.append(each.family.name)
        if abs(gap := np.expm1(each.prices.listed_over_paid)) > _MOVED and price_led > _FEW:
            yield Alert(
                "fares_moved",
                f"On network {network.label} the fares of family {each.family.name} are listed "
                f"{abs(gap):.0%} {'above' if gap > 0 else 'below'} what the latest flown dates "
                f"fetched, so {'fewer' if gap > 0 else 'more'} customers are forecast. If the two "
                "differ only by taxes or fees, list the fares as `fare_paid` counts them.",
            )
    if independent:
        yield Alert(
            "no_buy_down",
            f"On network {network.label} the dear classes of family {listed(independent)} sell "
            "beside the cheap ones, and have hardly been seen to gain when those close. They are "
            "priced much as independent classes are.",
            "info",
        )
    if stated:
        caution = ", and prices stay near those that it has sold at" if model.caution else ""
        yield Alert(
            "sell_up_assumed",
            f"On network {network.label} the history cannot tell what customers of family "
            f"{listed(stated)} would pay. Sell-up mostly follows demand.frat5{caution}. "
            "State your own curve there, or set demand.price_tests. Until then our prices can earn "
            "less than yours, so try them on some departures first.",
        )
