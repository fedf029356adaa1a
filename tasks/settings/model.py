"""Settings of the stochastic programme."""

from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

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
    """`auto` takes `decomposition` for large relaxations in compact form, and `cvxpy` for the rest
    or if you have changed `solver`. In a backtest it decomposes small ones too."""

    gap: float = Field(default=0.001, gt=0, lt=1)
    """The proven relative gap at which the decomposition, or an integer solve, stops."""

    time_limit: float = Field(default=600, gt=0)
    """Seconds that one solve may take, with the decomposition, HiGHS, SciPy, Clarabel, OSQP, SCS,
    Gurobi, CPLEX or SCIP. Other solvers keep their own limit and gap."""

    overbooking_cap: float | None = Field(default=None, ge=0)
    """Most net bookings above capacity, as a share of it, on legs with a denied-boarding cost."""

    @property
    def can_decompose(self) -> bool:
        return self.form == "compact" and self.cancellations == "rates" and not self.integer

    @property
    def has_default_solver(self) -> bool:
        return self.solver == ModelSettings.model_fields["solver"].default

    @field_validator("solver")
    @classmethod
    def _in_capitals(cls, name: str) -> str:
        return name.upper()

    @model_validator(mode="after")
    def _method_fits(self) -> Self:
        if self.method == "decomposition" and not self.can_decompose:
            raise ValueError("the decomposition needs the compact form, rates and no integers")
        if self.method == "decomposition" and self.solver != "HIGHS":
            raise ValueError("the decomposition uses no solver: leave model.solver unset")
        return self
