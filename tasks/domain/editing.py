"""Histories with some of their records taken out."""

import datetime as dt
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse

from yieldtree.tasks.domain.arrays import ONE_DAY, Bools, Ints, Sparse
from yieldtree.tasks.domain.history import Closures, History
from yieldtree.tasks.domain.matrices import entry_rows, kept, regrouped
from yieldtree.tasks.domain.network import Network

# Selects single bookings, given their row of the history, product and days before departure.
Choice = Callable[[Ints, Ints, Ints], Bools]


def by_interval(daily: Sparse, network: Network) -> Sparse:
    """Seats shaped like `History.daily`, in the shape of `History.bookings`."""
    day, product = np.divmod(daily.indices, network.products)
    interval = network.interval_of(np.arange(network.dcps[0] + 1))[day]
    columns = len(network.dcps) * network.products
    return regrouped(daily, interval * network.products + product, columns)


def without_products(history: History, gone: Bools) -> History:
    """Without any record of these (D, P) products on their dates."""
    if not gone.any():
        return history

    def rest(seats: Sparse | None) -> Sparse | None:
        if seats is None:
            return None
        return kept(seats, ~gone[entry_rows(seats), seats.indices % history.products])

    cancelled = history.cancellations
    return replace(
        _without_tickets(history, lambda row, product, _: gone[row, product]),
        bookings=rest(history.bookings),
        daily=rest(history.daily),
        groups=rest(history.groups),
        no_shows=rest(history.no_shows),
        cancellations=cancelled.only(~gone[cancelled.departure, cancelled.product]),
    )


def without_bookings(history: History, network: Network, is_gone: Choice) -> History:
    """Without those of its single bookings that are chosen."""
    if history.daily is None:
        return history
    day, product = np.divmod(history.daily.indices, network.products)
    gone = is_gone(entry_rows(history.daily), product, day)
    if not gone.any():
        return history
    bookings = history.bookings - by_interval(kept(history.daily, gone), network)
    return replace(
        _without_tickets(history, is_gone),
        bookings=bookings,
        daily=kept(history.daily, ~gone),
        groups=None if history.groups is None else history.groups.minimum(bookings),
    )


def made_within(spells: Closures) -> Choice:
    """Chooses the bookings made during these spells. It lists each day, so keep them short."""
    covered = sparse.coo_array(spells.scopes[spells.scope])
    lengths = (spells.first_day - spells.last_day + 1)[covered.row]
    spell, product = covered.row.repeat(lengths), covered.col.repeat(lengths)
    day = (
        spells.last_day[spell]
        + np.arange(len(spell))
        - (lengths.cumsum() - lengths).repeat(lengths)
    )

    def key(row: Ints, product: Ints, day: Ints) -> Ints:
        return (row.astype(np.int64) * spells.scopes.shape[1] + product << 16) + day

    inside = key(spells.departure[spell], product, day)
    return lambda *booking: np.isin(key(*booking), inside)


def known_on(history: History, network: Network, day: dt.date) -> History:
    """The history as it stood at the end of an earlier day, with the dates then on sale.

    Of the interval under way, nothing is kept that is not dated by the day.
    """
    as_of = np.datetime64(day) if history.as_of is None else min(np.datetime64(day), history.as_of)
    rows = history.dates.searchsorted(as_of + network.dcps[0] * ONE_DAY, "right")
    history = replace(history.first(int(rows)), as_of=as_of)
    today = history.days_before
    passed = network.interval_of(today - 1) - 1  # the last whole interval

    def until_then(seats: Sparse) -> Sparse:
        return kept(seats, seats.indices // network.products <= passed[entry_rows(seats)])

    cut = without_bookings(history, network, lambda row, _, booked: booked < today[row])
    by_day = np.zeros(len(history), dtype=bool) if history.daily is None else history.itemised
    assert by_day is not None
    single = kept(cut.bookings, by_day[entry_rows(cut.bookings)])
    cancelled = history.cancellations
    return replace(
        _without_later_cancellations(cut),
        bookings=single + until_then(cut.bookings - single),
        groups=None if history.groups is None else until_then(history.groups),
        cancellations=cancelled.only(cancelled.cancelled_in <= passed[cancelled.departure]),
        no_shows=kept(history.no_shows, today[entry_rows(history.no_shows)] == 0),
        closures=_until(history.closures, today).joined(
            _unknown(network, np.where(by_day, today, network.dcps[passed]), today)
        ),
        moves=None if history.moves is None else _until(history.moves, today),
    )


def _without_tickets(history: History, is_gone: Choice) -> History:
    if history.selling is None:
        return history
    tickets = history.selling.tickets
    row = history.dates.searchsorted(tickets.date)
    gone = is_gone(row, tickets.product, tickets.booked_days_before)
    return replace(history, selling=replace(history.selling, tickets=tickets.only(~gone)))


def _without_later_cancellations(history: History) -> History:
    if history.selling is None:
        return history
    tickets = history.selling.tickets
    today = history.days_before[history.dates.searchsorted(tickets.date)]
    cancelled = np.where(tickets.cancelled_days_before < today, -1, tickets.cancelled_days_before)
    tickets = replace(
        tickets, cancelled_days_before=cancelled, no_show=tickets.no_show & (today == 0)
    )
    return replace(history, selling=replace(history.selling, tickets=tickets))


def _until(spells: Closures, today: Ints) -> Closures:
    spells = spells.only(spells.first_day >= today[spells.departure])
    return replace(spells, last_day=np.maximum(spells.last_day, today[spells.departure]))


def _unknown(network: Network, last_read: Ints, today: Ints) -> Closures:
    """Closures of all products on the days without a reading, so that these count as censored."""
    row, everything = np.flatnonzero(last_read > today), np.ones((1, network.products))
    return Closures(row, 0 * row, last_read[row] - 1, today[row], sparse.csr_array(everything))
