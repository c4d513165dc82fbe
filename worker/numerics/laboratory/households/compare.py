"""No pandemic beside an income loss under each key-rate path, for each stratum and each area."""

from collections.abc import Callable, Mapping

import numpy as np

from app.domain.laboratory.household_results import (
    NO_PANDEMIC,
    HouseholdOutcomes,
    HouseholdQuantity,
    Households,
    HouseholdScenario,
    Restriction,
)
from app.domain.laboratory.households import Area, HouseholdsRequest, RatePath, Stratum
from worker.numerics.laboratory.households.cohort import MONTHS_A_YEAR, Cohort, Curves, StratumPath

RATIO_DECIMALS = 6
ROUBLE_DECIMALS = 2


def compare(
    request: HouseholdsRequest,
    restriction: Restriction | None = None,
    progress: Callable[[float], None] = lambda _share: None,
) -> Households:
    """Simulate every stratum with no pandemic, then with the income loss under each path of the key rate.

    `restriction` says which plan the loss came from. It is only recorded in the result.
    """
    cohorts = {stratum: Cohort(request, stratum) for stratum in Stratum}
    no_pandemic = RatePath(name=NO_PANDEMIC, rates=(request.constants.long_run_rate,))
    rates_and_losses = [(no_pandemic, 0.0)]
    rates_and_losses += [(key_rates, request.income_loss) for key_rates in request.paths]
    scenarios = []
    curves = {}
    for scenarios_done, (key_rates, loss) in enumerate(rates_and_losses):
        by_stratum: dict[Stratum, StratumPath] = {}
        for stratum, cohort in cohorts.items():
            progress((scenarios_done + len(by_stratum) / len(cohorts)) / len(rates_and_losses))
            by_stratum[stratum] = cohort.simulate(key_rates, loss)
        by_area = {area: _per_head(request, area, by_stratum) for area in Area}
        scenarios.append(_scenario(key_rates.name, by_stratum, by_area))
        curves[key_rates.name] = {area: _as_stored(area_curves) for area, area_curves in by_area.items()}
    return Households(request=request, restriction=restriction, scenarios=scenarios, curves=curves)


def _scenario(
    name: str, by_stratum: Mapping[Stratum, StratumPath], by_area: Mapping[Area, Curves]
) -> HouseholdScenario:
    outcomes: dict[Stratum | Area, HouseholdOutcomes] = {}
    for stratum, path in by_stratum.items():
        outcomes[stratum] = _outcomes(path.curves)
    for area, curves in by_area.items():
        outcomes[area] = _outcomes(curves)
    return HouseholdScenario(
        name=name,
        outcomes=outcomes,
        zones={stratum: path.zones for stratum, path in by_stratum.items()},
        foresight={stratum: path.foresight for stratum, path in by_stratum.items() if path.foresight},
        crowded=[stratum for stratum, path in by_stratum.items() if path.crowded],
    )


def _per_head(request: HouseholdsRequest, area: Area, by_stratum: Mapping[Stratum, StratumPath]) -> Curves:
    """An area's curves in roubles per head, with flows per year, and defaults per household.

    Households are taken to be of one size in every stratum.
    """
    strata = [request.strata[stratum] for stratum in by_stratum]
    shares = np.array([stratum.share(area) for stratum in strata])
    shares /= shares.sum()
    yearly_incomes = np.array([MONTHS_A_YEAR * stratum.income(area) for stratum in strata])
    totals = {}
    for quantity in HouseholdQuantity:
        weights = shares if quantity is HouseholdQuantity.DEFAULTS else shares * yearly_incomes
        totals[quantity] = weights @ np.array([path.curves[quantity] for path in by_stratum.values()])
    return totals


def _as_stored(curves: Curves) -> dict[HouseholdQuantity, list[float]]:
    """An area's curves, rounded, with income and spending per month."""
    stored = {}
    for quantity, values in curves.items():
        if quantity in (HouseholdQuantity.INCOME, HouseholdQuantity.SPENDING):
            values = values / MONTHS_A_YEAR
        decimals = RATIO_DECIMALS if quantity is HouseholdQuantity.DEFAULTS else ROUBLE_DECIMALS
        stored[quantity] = values.round(decimals).tolist()
    return stored


def _outcomes(curves: Curves) -> HouseholdOutcomes:
    """The values at the horizon, in the units that `HouseholdOutcomes` states."""
    income_before = curves[HouseholdQuantity.INCOME][0]
    income_at_horizon = curves[HouseholdQuantity.INCOME][-1]

    def at_horizon(quantity: HouseholdQuantity, unit: float) -> float:
        return float(round(curves[quantity][-1] / unit, RATIO_DECIMALS))

    return HouseholdOutcomes(
        loans=at_horizon(HouseholdQuantity.LOANS, income_at_horizon),
        deposits=at_horizon(HouseholdQuantity.DEPOSITS, income_at_horizon),
        defaults=at_horizon(HouseholdQuantity.DEFAULTS, 1),
        spending=at_horizon(HouseholdQuantity.SPENDING, income_at_horizon),
        income=at_horizon(HouseholdQuantity.INCOME, income_before),
        bank_margin=at_horizon(HouseholdQuantity.BANK_MARGIN, income_before),
    )
