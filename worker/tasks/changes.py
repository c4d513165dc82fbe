"""Why a forecast differs from the one before it, found by making the forecasts in between."""

from datetime import date

from app.domain.errors import CannotForecastError
from app.domain.regions import Region
from app.domain.results import Change, Forecast
from app.domain.series import known_by
from worker.numerics.summaries.outlook import smooth_medians
from worker.tasks.inputs import Inputs

_SETTINGS = {"population", "disease", "overrides", "adopted"}


def change_since(inputs: Inputs, number: int, before: Forecast, now: Forecast) -> Change | None:
    """First the revisions, then the new days, then the settings; another order would share it out otherwise.

    None where the two have no week in common.
    """
    series, until = now.outlook.series, now.outlook.until
    comparable = (before.outlook.series, before.outlook.period) == (series, now.outlook.period)
    if not (
        comparable
        and before.smooth
        and now.smooth
        and until in before.smooth.dates
        and until in now.smooth.dates
    ):
        return None
    old_settings = now.region.model_copy(update={name: getattr(before.region, name) for name in _SETTINGS})

    def expected(region: Region, origin: date) -> float:
        made = inputs.forecast(region, None, now.request, lambda _share: None, origin)
        if made.data.cleaned.target_series is not series:
            raise CannotForecastError
        return smooth_medians(made.data, made.projection).by_date()[until]

    first, last = before.smooth.by_date()[until], now.smooth.by_date()[until]
    earlier, later = (
        [one for one in known_by(inputs.vintages(region), None) if one.date <= before.origin]
        for region in (before.region, now.region)
    )
    try:
        extended = last if old_settings == now.region else expected(old_settings, now.origin)
        revised = first
        if earlier != later:
            revised = extended if now.origin <= before.origin else expected(old_settings, before.origin)
        elif now.origin == before.origin:
            extended = first
    except CannotForecastError:
        return None
    steps = {"revisions": revised - first, "new_days": extended - revised, "settings": last - extended}
    rounded = {name: round(step, 3) for name, step in steps.items()}
    return Change(
        previous=number,
        previous_origin=before.origin,
        previous_medians=before.smooth,
        before=first,
        now=last,
        **rounded,
    )
