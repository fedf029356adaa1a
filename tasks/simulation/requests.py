"""The requests that one departure meets."""

from collections.abc import Sequence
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
    product: Ints  # the first choice
    cancel_day: Ints  # days before departure, at most `day`; or NEVER
    no_show: Bools
    in_group: Bools
    otherwise: Ints | None = None  # (requests, n) products to try next, on the same seats; then -1

    def __len__(self) -> int:
        return len(self.day)

    @property
    def choices(self) -> Ints:
        """(requests, n + 1) in the order of preference."""
        if self.otherwise is None:
            return self.product[:, None]
        return np.column_stack([self.product, self.otherwise])

    @classmethod
    def arriving(
        cls,
        rng: np.random.Generator,
        day: Ints,
        product: Ints,
        cancel_day: Ints | None = None,
        no_show: Bools | None = None,
        seats: Ints | None = None,
        otherwise: Ints | None = None,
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
            None if otherwise is None else otherwise[order],
        )

    def only(self, chosen: Bools | Ints) -> Self:
        return type(self)(*(None if each is None else each[chosen] for each in vars(self).values()))  # type: ignore[arg-type]

    def joined(self, rng: np.random.Generator, others: Self) -> Self:
        """These requests in their order, with the others put in at random places on their days."""
        names = "day", "product", "cancel_day", "no_show", "in_group"
        columns = [np.append(getattr(self, name), getattr(others, name)) for name in names]
        columns.append(listed_choices([self.choices, others.choices])[:, 1:])
        hour = rng.random(len(columns[0]))
        hour[: len(self)] = hour[np.lexsort((hour[: len(self)], -self.day))]
        order = np.lexsort((hour, -columns[0]))
        return type(self)(*(column[order] for column in columns))


def listed_choices(parts: Sequence[Ints]) -> Ints:
    """Lists of products one below another, filled up with -1."""
    width = max(part.shape[1] for part in parts)
    return np.vstack(
        [np.pad(p, ((0, 0), (0, width - p.shape[1])), constant_values=-1) for p in parts]
    )
