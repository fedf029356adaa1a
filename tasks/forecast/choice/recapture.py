"""A network's recapture: the records that show who moves, and what follows from the estimate."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from yieldtree.tasks.domain import markets
from yieldtree.tasks.domain.arrays import Floats, Ints, Sparse, ratio
from yieldtree.tasks.domain.markets import Recapture
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.domain.result import RecaptureRow
from yieldtree.tasks.forecast.choice.on_offer import OnOffer
from yieldtree.tasks.forecast.choice.sell_up import SellUpModel
from yieldtree.tasks.forecast.choice.switching import Lines, Switching
from yieldtree.tasks.forecast.observed.clock import Clock
from yieldtree.tasks.forecast.observed.closures import closed_shares
from yieldtree.tasks.forecast.observed.screening import Screened

_CELLS = 400_000  # dates x intervals x lines x classes: the budget that the busiest markets fill
_DATES = 120  # the fewest that are used, if the history has as many
_FINITE_DIFFERENCE = 0.1  # in log(FRAT5 - 1)


def fit_recapture(
    screened: Screened,
    sell_up: SellUpModel | None,
    offers: list[OnOffer],
    size: Floats,
    scale: float,
) -> tuple[Recapture, SellUpModel | None]:
    """The recapture, and the sell-up corrected for it: fitted alone, a departure counts the
    customers who moved as lost.

    `size` is the seats that each itinerary usually sells.
    """
    network = screened.departures.network
    products = _lines(network, sell_up)
    appeal = markets.by_product(network, markets.nearness(network) * size)
    chosen = _of_busiest_markets(screened, products)
    switching = Switching.fit(_records(screened, sell_up, offers, chosen, appeal, size))
    fare = np.where(products >= 0, network.typical_fare[products], np.inf)
    above = np.column_stack([fare[:, 1:], np.full(len(fare), np.inf)])
    line, rung = np.nonzero(products >= 0)
    share = np.zeros((3, network.products))
    step = ratio(above[line, rung] - fare[line, rung], fare[line, 0], np.inf)
    share[:, products[line, rung]] = scale * switching.moves(step)
    return Recapture(share, appeal), sell_up and sell_up.widened(scale * switching.wider)


def recapture_rows(
    network: Network, recapture: Recapture, refused: Floats
) -> Iterator[RecaptureRow]:
    """By pair of itineraries, over the classes that both sell, weighted by (P,) refusals."""
    assert network.markets is not None
    (names, itinerary), market = network.itineraries, markets.by_itinerary(network, network.markets)
    member = sparse.eye_array(len(names), format="csr")[itinerary]
    weight = refused / np.bincount(itinerary, refused)[itinerary]
    spread = ratio(weight * recapture.share, recapture.appeal.sum(axis=1), 0.0)
    pairs = (member.T @ recapture.appeal @ member).nonzero()
    shares = [
        (member.T @ sparse.diags_array(each) @ recapture.appeal @ member).tocsr()[pairs].round(4)
        for each in spread
    ]
    for own, other, *share in zip(*pairs, *shares, strict=True):
        yield RecaptureRow(market[own], names[own], names[other], *share)


def _lines(network: Network, sell_up: SellUpModel | None) -> Ints:
    """(N, K) the products of each ladder, and of each class outside them, that has a rival."""
    ladders = network.ladders if sell_up else np.zeros((0, 1), np.int64)
    alone = np.setdiff1d(np.arange(network.products), ladders)
    single = np.where(np.arange(ladders.shape[1]) == 0, alone[:, None], -1)
    lines = np.vstack([ladders, single])
    return lines[markets.market_numbers(network)[network.itineraries[1][lines[:, 0]]] >= 0]


def _of_busiest_markets(screened: Screened, lines: Ints) -> Ints:
    network, sold = screened.departures.network, screened.inferred.flown.bookings
    market = markets.market_numbers(network)[network.itineraries[1][lines[:, 0]]]
    seats = np.bincount(sold.indices % network.products, sold.data, network.products)
    count = np.bincount(market)
    order = np.argsort(-ratio(np.bincount(market, (seats[lines] * (lines >= 0)).sum(1)), count))
    before = (count[order].cumsum() - count[order]) * lines.shape[1] * len(network.dcps) * _DATES
    return lines[np.isin(market, order[before < _CELLS])]


def _records(
    screened: Screened,
    sell_up: SellUpModel | None,
    offers: list[OnOffer],
    lines: Ints,
    appeal: Sparse,
    size: Floats,
) -> Lines:
    """What the `lines` offered and sold on the latest flown dates."""
    flown, history = screened.departures.flown, screened.inferred
    network, used, products = flown.network, lines >= 0, lines[lines >= 0]
    intervals, itinerary = len(network.dcps), network.itineraries[1][lines[:, 0]]
    rows = slice(max(len(flown) - max(_CELLS // lines.size // intervals, _DATES), 0), len(flown))
    column = np.full(network.products + 1, -1)
    column[products] = np.arange(len(products))

    def by_line(values: Floats) -> Floats:
        return np.array(values[..., column[lines]] * used, dtype=np.float64)

    served = flown.served[rows][:, products]
    is_open = 1 - closed_shares(Clock.even(network), history.closures, rows, products)
    for family, offer in zip(sell_up.families if sell_up else (), offers, strict=True):
        own = column[family.family.products]
        is_open[:, :, own[own >= 0]] = offer.is_open[rows][:, :, own >= 0]
    cells = (np.arange(intervals)[:, None] * network.products + products).ravel()
    sales, slope = _sales(sell_up, lines, intervals)
    price, appeal = _among_lines(network, lines, appeal, size[itinerary])
    return Lines(
        sold=by_line(history.bookings[rows][:, cells].toarray().reshape(is_open.shape)),
        is_open=np.maximum.accumulate(by_line(is_open * served[:, None]), axis=3).clip(0, 1),
        runs=by_line(served).sum(axis=2) > 0,
        sales=sales,
        slope=slope,
        price=price,
        appeal=appeal,
        kind=network.classes[1][lines[:, 0]],
        itinerary=itinerary,
        market=markets.market_numbers(network)[itinerary],
    )


def _sales(sell_up: SellUpModel | None, lines: Ints, intervals: int) -> tuple[Floats, Floats]:
    """`Lines.sales` and `slope`."""
    sales = np.zeros((intervals, *lines.shape, lines.shape[1]))
    sales[:, :, 0, 0], slope = 1, np.zeros(sales.shape[:3])
    for family in sell_up.families if sell_up else ():
        ladder, rung = family.family.places
        line = np.flatnonzero(ladder[lines[:, 0]] >= 0)
        ladder, rung = ladder[lines[line, 0], None, None], rung[lines[line]]
        usual, wider = (
            each.sales(each.prices.reference, 0.0)[:, ladder, rung[:, :, None], rung[:, None]]
            for each in (family, family.widened(_FINITE_DIFFERENCE))
        )
        customers = usual[:, :, :1].sum(axis=3, keepdims=True)
        sales[:, line] = ratio(usual * (lines[line, None] >= 0), customers, 0.0)
        slope[:, line] = np.log(ratio(wider, usual).diagonal(axis1=2, axis2=3)) / _FINITE_DIFFERENCE
    return sales, slope


def _among_lines(
    network: Network, lines: Ints, appeal: Sparse, size: Floats
) -> tuple[Floats, Sparse]:
    """`Lines.price` and `appeal`, from the products' appeal and the (N,) itineraries' sizes."""
    used = lines >= 0
    member = sparse.eye_array(len(lines), format="csr")[np.nonzero(used)[0]]
    rivals = appeal[lines[:, 0]][:, lines[used]] @ member
    fare = np.where(used, network.typical_fare[lines], 0.0)
    lowest = ratio(fare[:, 0] + (rivals > 0) @ fare[:, 0], 1 + (rivals > 0).sum(axis=1))
    # To a flexible customer, her own departure is no more convenient than the nearest other.
    nearest = (rivals @ sparse.diags_array(1 / size)).max(axis=1).toarray() + 1e-12
    with_own = sparse.csr_array(rivals + sparse.diags_array(nearest * size))
    return ratio(fare, lowest[:, None], 0.0), with_own
