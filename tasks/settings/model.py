"""Settings of the stochastic programme."""

from typing import Literal

from pydantic import Field

from yieldtree.tasks.settings.section import Section


class ModelSettings(Section):
    form: Literal["compact", "node"] = "compact"
    """`node` is the paper's (9)-(15) as written: the same optimum, far more slowly."""

    cancellations: Literal["rates", "counts"] = "rates"
    """`counts` follows the paper, and can be infeasible when bookings are refused."""

    integer: bool = False
    """Accept whole bookings only, instead of solving the relaxation."""

    solver: str = "HIGHS"
    """Any installed CVXPY solver."""

    method: Literal["auto", "cvxpy", "decomposition"] = "auto"
    """`auto` takes the decomposition for large relaxations in compact form, else CVXPY."""

    gap: float = Field(default=0.001, gt=0, lt=1)
    """The proven relative gap at which the decomposition, or an integer solve, stops."""

    time_limit: float = Field(default=600, gt=0)
    """Seconds that one solve may take."""

    overbooking_cap: float | None = Field(default=None, ge=0)
    """Most net bookings above capacity, as a share of it, on legs with a denied-boarding cost."""
