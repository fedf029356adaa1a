"""A renumbered flight takes over the history of the one that it succeeds.

Each product on the new flight, its *heir*, gets the records of the like product on the old one, its
*forerunner*, for the dates on which only that one ran.
"""

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse

from yieldtree.tasks.domain.arrays import Bools, Dates, Ints, Sparse
from yieldtree.tasks.domain.history import Cancellations, Closures, History, Selling
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.warehouse.read import history as recorded
from yieldtree.tasks.warehouse.read.catalogues import Catalogue
from yieldtree.tasks.warehouse.statements import Warehouse


def histories(
    warehouse: Warehouse,
    catalogue: Catalogue,
    *,
    for_dates_to_come: bool = False,
    on_sale: bool = False,
) -> dict[str, History]:
    """The recorded histories, with what successors take over.

    A forerunner keeps its records too, since a backtest may sell it again. With
    `for_dates_to_come` a retired one gives them up, and a retired heir takes none. With
    `on_sale`, the dates on sale follow the flown ones.
    """
    found = recorded.histories(warehouse, catalogue, on_sale)
    for network in catalogue.networks:
        schedule, history = catalogue.schedules[network.name], found[network.name]
        if schedule.heirs and len(history):
            retired = np.zeros(network.products, dtype=bool)
            if for_dates_to_come:
                retired = _lacks_a_leg(network, schedule.still_flying(catalogue.as_of))
            takeover = _Takeover.of(network, history, schedule.heirs, retired)
            found[network.name] = takeover.applied_to(history)
    return found


def _lacks_a_leg(network: Network, flying: Bools) -> Bools:
    """(P,) whether any leg of the product's itinerary is not among the (R,) `flying`."""
    itinerary = network.itineraries[1]
    return np.bincount(itinerary, network.uses.T @ ~flying)[itinerary] > 0


@dataclass(frozen=True, eq=False)
class _Takeover:
    """K pairs of products, on the D dates of a history."""

    network: Network
    heir: Ints  # (K,)
    forerunner: Ints  # (K,)
    takes: Bools  # (D, K)
    ran: Bools  # (D, P) all its legs flew
    gives_up: Bools  # (D, P)

    @classmethod
    def of(
        cls, network: Network, history: History, itineraries: list[tuple[str, str]], retired: Bools
    ) -> Self:
        ran = network.flies(history.operated)
        if history.connected is not None:
            ran &= history.connected
        products: dict[str, dict[tuple[object, ...], int]] = defaultdict(dict)
        keys = zip(network.fare_class, network.pos, network.day_offset, strict=True)
        for product, key in enumerate(keys):
            products[network.itinerary[product]][key] = product
        pairs = [
            (product, products[old][key])
            for new, old in itineraries
            for key, product in products[new].items()
            if key in products[old] and not retired[product]
        ]
        takes = np.zeros((len(history), len(pairs)), dtype=bool)
        has_records, gives_up = ran.copy(), np.zeros_like(ran)
        for pair, (new_product, old_product) in enumerate(pairs):
            takes[:, pair] = ran[:, old_product] & ~has_records[:, new_product]
            has_records[:, new_product] |= takes[:, pair]
            gives_up[:, old_product] |= takes[:, pair] & retired[old_product]
        heir, forerunner = np.array(pairs, dtype=np.int64).reshape(-1, 2).T
        return cls(network, heir, forerunner, takes, ran, gives_up)

    def applied_to(self, history: History) -> History:
        row, pair = np.nonzero(self.takes)
        taken = np.zeros_like(self.ran)
        taken[row, self.heir[pair]] = True
        seated = (sparse.csr_array(taken).astype(float) @ self.network.uses.T).toarray() > 0
        return replace(
            history,
            operated=history.operated | seated,
            # The new leg now counts as flown, but not for its itineraries without a forerunner.
            connected=(self.ran | taken) & ~self.gives_up,
            priced=None if history.priced is None else history.priced | taken,
            bookings=self._seats(history.bookings),
            groups=None if history.groups is None else self._seats(history.groups),
            daily=None if history.daily is None else self._seats(history.daily),
            moves=history.moves and history.moves.joined(self._closures(history.moves)),
            no_shows=self._seats(history.no_shows),
            cancellations=self._cancellations(history.cancellations),
            closures=history.closures.joined(self._closures(history.closures)),
            selling=history.selling and self._selling(history.selling, history.dates),
        )

    def _pairs_of_products(self) -> Sparse:
        """(P, K) marks each pair's forerunner."""
        pairs = np.arange(len(self.heir))
        shape = self.network.products, len(pairs)
        return sparse.csr_array((np.ones(len(pairs)), (self.forerunner, pairs)), shape=shape)

    def _owners(self, row: Ints, product: Ints) -> tuple[Ints, Ints]:
        """Which of these records stand afterwards, some twice, and under which product."""
        record, pair = self._pairs_of_products()[product].nonzero()
        taken = self.takes[row[record], pair]
        kept = np.flatnonzero(~self.gives_up[row, product])
        return np.append(kept, record[taken]), np.append(product[kept], self.heir[pair[taken]])

    def _seats(self, seats: Sparse) -> Sparse:
        cells = seats.tocoo()
        interval, product = np.divmod(cells.col, self.network.products)
        record, owner = self._owners(cells.row, product)
        place = cells.row[record], interval[record] * self.network.products + owner
        return sparse.csr_array((cells.data[record], place), shape=seats.shape)

    def _cancellations(self, records: Cancellations) -> Cancellations:
        record, owner = self._owners(records.departure, records.product)
        order = np.argsort(records.departure[record], kind="stable")
        columns = {name: column[record[order]] for name, column in vars(records).items()}
        return Cancellations(**columns | {"product": owner[order]})

    def _selling(self, selling: Selling, dates: Dates) -> Selling:
        tickets = selling.tickets
        record, owner = self._owners(dates.searchsorted(tickets.date), tickets.product)
        order = np.argsort(tickets.date[record], kind="stable")
        return replace(selling, tickets=replace(tickets.only(record[order]), product=owner[order]))

    def _closures(self, closures: Closures) -> Closures:
        """The heirs' spells, each with a scope of one product."""
        covered = sparse.csr_array(closures.scopes @ self._pairs_of_products())
        spell, pair = covered[closures.scope].nonzero()
        taken = self.takes[closures.departure[spell], pair]
        spell, pair = spell[taken], pair[taken]
        heirs, scope = np.unique(self.heir[pair], return_inverse=True)
        return Closures(
            closures.departure[spell],
            scope,
            closures.first_day[spell],
            closures.last_day[spell],
            sparse.eye_array(self.network.products, format="csr")[heirs],
        )
