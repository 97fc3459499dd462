"""Dinmohammadi, Alkali and Shafiee (2016): the pantograph's printed totals, and inputs calibrated to its results."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from railmodels.errors import check_number
from railmodels.models import risk
from railmodels.numerics.lifetimes import Weibull
from railmodels.papers import _data
from railmodels.papers._edited import data_file

_FOLDER = "risk_inspection"


@dataclass(frozen=True)
class Inputs:
    """What section 4 prints: the totals of the log, the charges in pounds, and three results."""

    failures: float
    years: float
    delay_minutes: float
    full_cancellations: float
    part_cancellations: float
    penalties: risk.Penalties
    discount_rate: float
    codes: Mapping[str, str]
    optimal_time: float
    risk_cost: float
    saving_percent: float

    @property
    def mean_time_to_failure(self) -> float:
        """The hours between failures, on average."""
        return self.years * risk.HOURS_A_YEAR / self.failures

    @property
    def mean_penalty(self) -> float:
        """C_P + C_L for one failure, on average."""
        total = self.penalties.total(self.delay_minutes, self.full_cancellations, self.part_cancellations)
        return float(total / self.failures)

    def pantograph(
        self, life: Weibull, repair_cost: float, planned_cost: float, discount_rate: float, warning_time: float = 0
    ) -> risk.Component:
        """A component with this life and these costs, whose failures draw the mean delay and penalty."""
        delay = self.delay_minutes / self.failures
        cause = risk.Cause("pantograph", life, repair_cost + self.mean_penalty, delay, warning_time)
        return risk.Component([cause], planned_cost, discount_rate)

    def calibrated(self, shape: float | None = None) -> risk.Component:
        """A pantograph whose costs are fitted to the published T* and RC(T*). This is our inference.

        Its life is a Weibull with the observed mean and this `shape`. None fits the shape to the published saving.
        """
        mean, rate = self.mean_time_to_failure, self.discount_rate
        if shape is None:
            shape = risk.calibrate_shape(mean, self.optimal_time, self.saving_percent, rate)
        life = Weibull.from_mean(shape, mean)
        failure_cost, planned_cost = risk.calibrate_costs(life, self.optimal_time, self.risk_cost, rate)
        return self.pantograph(life, failure_cost - self.mean_penalty, planned_cost, rate)


def inputs(data: str | Path | None = None) -> Inputs:
    """The paper's printed numbers, from the folder `data` or from the compendium's own.

    The paper prints no life distribution and no cost of a repair or a planned job. `Inputs.calibrated` fits them.

    Examples
    --------
    >>> paper = inputs()
    >>> round(paper.mean_penalty), round(paper.mean_time_to_failure)
    (4379, 270)
    >>> round(risk.minimise_risk_cost(paper.calibrated()).time)  # nobody should plan by it
    363
    """
    folder = _data.folder(data)
    with data_file(folder / _FOLDER / "claims_04.toml"):
        published = {
            claim["id"]: claim["published"] for claim in _data.toml(f"{_FOLDER}/claims_04.toml", folder)["claim"]
        }
        results = [float(published[f"risk.{name}"]) for name in ("optimal_time", "risk_cost", "saving_percent")]
    with data_file(folder / _FOLDER / "inputs.toml"):
        printed = _data.toml(f"{_FOLDER}/inputs.toml", folder)
        return Inputs(
            check_number("failures", printed["failures"], above=0),
            check_number("years", printed["years"], above=0),
            check_number("delay_minutes", printed["delay_minutes"], minimum=0),
            check_number("full_cancellations", printed["full_cancellations"], minimum=0),
            check_number("part_cancellations", printed["part_cancellations"], minimum=0),
            risk.Penalties(
                *(printed[f"{name}_penalty"] for name in ("delay", "full_cancellation", "part_cancellation"))
            ),
            check_number("discount_rate", printed["discount_rate"], above=0),
            printed["codes"],
            *results,
        )
