"""No pandemic beside an income loss under each key-rate path, for each stratum and each area."""

from collections.abc import Callable

import numpy as np

from app.domain.laboratory.household_results import (
    NO_PANDEMIC,
    HouseholdOutcomes,
    Households,
    HouseholdScenario,
    Quantity,
    Restriction,
)
from app.domain.laboratory.households import Area, HouseholdsRequest, RatePath, Stratum
from worker.numerics.arrays import Floats
from worker.numerics.laboratory.households.course import Cohort, Course

Curves = dict[Quantity, Floats]
DECIMALS = 6


def compare(
    request: HouseholdsRequest,
    restriction: Restriction | None = None,
    progress: Callable[[float], None] = lambda _share: None,
) -> Households:
    cohorts = {stratum: Cohort(request, stratum) for stratum in Stratum}
    usual = RatePath(name=NO_PANDEMIC, rates=(request.constants.long_run_rate,))
    cases = [(usual, 0.0), *((path, request.income_loss) for path in request.paths)]
    scenarios, curves = [], {}
    for done, (path, loss) in enumerate(cases):
        courses: dict[Stratum, Course] = {}
        for stratum, cohort in cohorts.items():
            progress((done + len(courses) / len(cohorts)) / len(cases))
            courses[stratum] = cohort.course(path, loss)
        areas = {area: _per_head(request, area, courses) for area in Area}
        curves[path.name] = {area: _stored(one) for area, one in areas.items()}
        outcomes: dict[Stratum | Area, HouseholdOutcomes] = {
            stratum: _outcomes(one.curves) for stratum, one in courses.items()
        }
        scenarios.append(
            HouseholdScenario(
                name=path.name,
                outcomes=outcomes | {area: _outcomes(one) for area, one in areas.items()},
                zones={stratum: one.zones for stratum, one in courses.items()},
                foresight={stratum: one.foresight for stratum, one in courses.items() if one.foresight},
                crowded=[stratum for stratum, one in courses.items() if one.crowded],
            )
        )
    return Households(request=request, restriction=restriction, scenarios=scenarios, curves=curves)


def _per_head(request: HouseholdsRequest, area: Area, courses: dict[Stratum, Course]) -> Curves:
    """In money and years. Households are taken to be of one size in every stratum."""
    shares = np.array([request.strata[stratum].share(area) for stratum in courses])
    shares /= shares.sum()
    incomes = shares * [12 * request.strata[stratum].income(area) for stratum in courses]
    return {
        quantity: (shares if quantity is Quantity.DEFAULTS else incomes)
        @ np.array([one.curves[quantity] for one in courses.values()])
        for quantity in Quantity
    }


def _stored(curves: Curves) -> dict[Quantity, list[float]]:
    monthly = {flow: curves[flow] / 12 for flow in (Quantity.INCOME, Quantity.SPENDING)}
    return {
        quantity: values.round(DECIMALS if quantity is Quantity.DEFAULTS else 2).tolist()
        for quantity, values in (curves | monthly).items()
    }


def _outcomes(curves: Curves) -> HouseholdOutcomes:
    first, last = curves[Quantity.INCOME][[0, -1]]
    units = {Quantity.DEFAULTS: 1, Quantity.INCOME: first, Quantity.BANK_MARGIN: first}
    return HouseholdOutcomes.model_validate(
        {name: round(values[-1] / units.get(name, last), DECIMALS) for name, values in curves.items()}
    )
