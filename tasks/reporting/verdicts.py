"""Which of the overrides and rules on some products hold, and which are overruled."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from yieldtree.tasks.domain.instructions import describe_action
from yieldtree.tasks.domain.selling import closing_load
from yieldtree.tasks.reporting.causes import stronger
from yieldtree.tasks.reporting.offers import Applied, Product


class Standing(NamedTuple):
    """One action of an override or rule."""

    key: str
    override_id: int | None
    scope: str
    effect: str
    reason: str
    verdict: str  # holds, partly, overruled or waits
    words: str

    def __str__(self) -> str:
        number = f"{self.override_id}. " if self.override_id else ""
        reason = f" ({self.reason})" if self.reason else ""
        return f"{number}{self.scope}: {self.effect}{reason}. {self.words}"


def standings(products: Iterable[Product]) -> list[Standing]:
    """The strongest first."""
    found: dict[tuple[object, ...], dict[object, Applied]] = defaultdict(dict)
    for product in products:
        for each in product.applied:
            own = found[each.key, each.scope, each.action]
            # On a journey of several days, a rule may apply on one and wait on another.
            if product.key not in own or each.verdict != "waits":
                own[product.key] = _at_todays_load(each, product)
    ranked = sorted(([*own.values()] for own in found.values()), key=lambda own: -own[0].precedence)
    return [_standing(own) for own in ranked]


def _at_todays_load(applied: Applied, product: Product) -> Applied:
    """A rule that awaited its load in the solve closes the product once bookings reach it."""
    if (share := applied.closing_load) is None:
        return applied
    watched = [seat for seat in product.seats if applied.load_leg in ("", seat.leg)]
    if any(seat.booked >= closing_load(share, seat.capacity) for seat in watched):
        return replace(applied, verdict="closes", closing_load=None)
    return applied


def _standing(applied: list[Applied]) -> Standing:
    first = applied[0]
    overruled = [each for each in applied if each.verdict == "overruled"]
    holding = [each for each in applied if each.verdict not in ("overruled", "waits")]
    by = " and ".join(dict.fromkeys(map(stronger, overruled)))
    deciding = [each for each in holding if each.verdict != "holds"]
    if deciding and all(each.closing_load is not None for each in deciding):
        verdict, words = "waits", "Its load has not been reached."
    elif holding and overruled:
        share = f"{len(overruled):,} of {len(applied):,} products"
        verdict, words = "partly", f"It holds, but is overruled by {by} for {share}."
    elif overruled:
        verdict, words = "overruled", f"It is overruled by {by}."
    elif not holding:
        verdict, words = "waits", "It does not apply today."
    else:
        verdict, words = "holds", "It holds."
    effect = describe_action(first.action, first.value)
    return Standing(first.key, first.override_id, first.scope, effect, first.reason, verdict, words)
