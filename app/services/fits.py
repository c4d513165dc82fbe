"""The fit workbench, the race of optimisers, and fits as a region's settings."""

from collections.abc import Sequence

from app.domain.errors import ConflictError, InvalidError
from app.domain.jobs import Kind
from app.domain.laboratory.fit_results import FitSummary, WorkbenchFit
from app.domain.laboratory.fits import MAX_SIDE_BY_SIDE
from app.domain.regions import AdoptedFit, Region
from app.domain.text import _
from app.domain.wording.fits import NOTHING_TO_ADOPT
from app.services.context import Context
from app.services.kinds.fit import FIT
from app.services.regions import list_regions, update_region
from app.services.runs import get_run


def side_by_side(context: Context, numbers: Sequence[int]) -> dict[int, WorkbenchFit]:
    if not 2 <= len(set(numbers)) <= MAX_SIDE_BY_SIDE:
        raise InvalidError(_("Choose from 2 to {most} fits to compare.").format(most=MAX_SIDE_BY_SIDE))
    return {number: FIT.read(context, number) for number in dict.fromkeys(numbers)}


def adopt(context: Context, number: int) -> Region:
    """From now on the region's forecasts and plans with this model use the fit's parameters."""
    fit = FitSummary.model_validate(get_run(context, Kind.FIT, number).summary)
    if not fit.settings:
        raise ConflictError(NOTHING_TO_ADOPT)
    adopted = AdoptedFit(
        fit=number,
        model=fit.request.model,
        disease=fit.region.disease,
        last=fit.last,
        parameters=fit.settings,
    )

    def changed(region: Region) -> Region:
        if region.disease is not adopted.disease:
            raise ConflictError(_("The region's disease has changed since this fit; fit it again."))
        others = [one for one in region.adopted if one.model != adopted.model]
        return region.model_copy(update={"adopted": (*others, adopted)})

    return update_region(context, fit.region.code, changed)


def withdraw(context: Context, number: int) -> Region:
    """Back to the preset. The run itself is not needed, since retention may have removed it."""
    for region in list_regions(context, archived=None):
        if any(one.fit == number for one in region.adopted):
            return update_region(
                context,
                region.code,
                lambda now: now.model_copy(
                    update={"adopted": tuple(one for one in now.adopted if one.fit != number)}
                ),
            )
    raise ConflictError(_("Fit {number} is not among any region's settings.").format(number=number))
