"""The requests that one departure meets."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from yieldtree.tasks.domain.arrays import Bools, Ints
from yieldtree.tasks.domain.history import GROUP_SEATS

NEVER = -1


@dataclass(frozen=True, eq=False)
class Requests:
    """One entry per seat, in the order of arrival. A group may be accepted in part."""

    day: Ints  # days before departure, never rising
    product: Ints
    cancel_day: Ints  # days before departure, at most `day`; or NEVER
    no_show: Bools
    in_group: Bools

    def __len__(self) -> int:
        return len(self.day)

    @classmethod
    def arriving(
        cls,
        rng: np.random.Generator,
        day: Ints,
        product: Ints,
        cancel_day: Ints | None = None,
        no_show: Bools | None = None,
        seats: Ints | None = None,
    ) -> Self:
        """Put bookings in time order, at random within a day, with each group's seats together."""
        order = np.lexsort((rng.random(len(day)), -day))
        if seats is not None:
            order = np.repeat(order, seats[order])
        return cls(
            day[order].astype(np.int64),
            product[order].astype(np.int64),
            np.full(len(order), NEVER)
            if cancel_day is None
            else cancel_day[order].astype(np.int64),
            np.zeros(len(order), dtype=bool) if no_show is None else no_show[order],
            np.zeros(len(order), dtype=bool) if seats is None else seats[order] >= GROUP_SEATS,
        )

    def joined(self, rng: np.random.Generator, others: Self) -> Self:
        """These requests in their order, with the others put in at random places on their days."""
        columns = [
            np.concatenate(pair)
            for pair in zip(vars(self).values(), vars(others).values(), strict=True)
        ]
        hour = rng.random(len(columns[0]))
        hour[: len(self)] = hour[np.lexsort((hour[: len(self)], -self.day))]
        order = np.lexsort((hour, -columns[0]))
        return type(self)(*(column[order] for column in columns))
