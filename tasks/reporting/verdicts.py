"""Which of the overrides and rules on some products hold, and which are overruled."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from yieldtree.tasks.domain.instructions import describe_action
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
                own[product.key] = each
    ranked = sorted(([*own.values()] for own in found.values()), key=lambda own: -own[0].precedence)
    return [_standing(own) for own in ranked]


def _standing(applied: list[Applied]) -> Standing:
    first = applied[0]
    overruled = [each for each in applied if each.verdict == "overruled"]
    holding = [each for each in applied if each.verdict not in ("overruled", "waits")]
    by = " and ".join(dict.fromkeys(map(stronger, overruled)))
    if holding and overruled:
        share = f"{len(overruled):,} of {len(applied):,} products"
        verdict, words = "partly", f"It holds, but is overruled by {by} for {share}."
    elif overruled:
        verdict, words = "overruled", f"It is overruled by {by}."
    elif not holding:
        verdict, words = "waits", "It does not apply today."
    elif all(each.closing_load is not None for each in holding):
        verdict, words = "waits", "Its load has not been reached."
    else:
        verdict, words = "holds", "It holds."
    effect = describe_action(first.action, first.value)
    return Standing(first.key, first.override_id, first.scope, effect, first.reason, verdict, words)
