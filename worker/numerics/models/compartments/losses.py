"""Our loss and those of the papers, as terms of a `FitProblem`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.ndimage import gaussian_filter1d

from app.domain.compartments import CompartmentModel
from app.domain.errors import CannotForecastError
from app.domain.laboratory.fits import DETECTED
from app.domain.series import Series
from app.domain.text import _
from worker.numerics.arrays import Floats, Integers, hold
from worker.numerics.data.cleaning.reports import Reports
from worker.numerics.data.covariates import symptomatic_share
from worker.numerics.data.history import History
from worker.numerics.models.compartments.problem import Course, Reading, Term, Unknown
from worker.numerics.models.compartments.rt_fit import SMALLEST_ERROR

# Of Moscow's cases in spring 2020 (Krivorotko et al. 2020).
SYMPTOMATIC = 0.58
SMOOTHING_DAYS = 2


@dataclass(frozen=True)
class Window:
    model: CompartmentModel
    history: History
    days: Integers  # of the history
    reports: Mapping[Series, Reports]  # those with reports in the window

    def daily(self, series: Series) -> Floats:
        values = self.reports[series].by_day[self.days]
        return np.where(values >= 0, values, np.nan)

    def smooth(self, series: Series) -> Floats:
        """By day of the history, with gaps filled."""
        daily = self.reports[series].daily
        known = np.flatnonzero(np.isfinite(daily))
        return gaussian_filter1d(np.interp(np.arange(len(daily)), known, daily[known]), SMOOTHING_DAYS)


@dataclass(frozen=True)
class Loss:
    terms: Sequence[Term]
    curves: Mapping[Series, Reading]
    scales: Sequence[Unknown] = ()  # its own, beside the detected share
    held: Sequence[str] = ()
    uses: Sequence[Series] = ()  # series that it can do without, which the user is told
    start: Mapping[str, float] = field(default_factory=dict)  # people, where the loss itself implies them


def _plain(series: Series, scale: str | None = None, share: float | Floats = 1.0) -> Reading:
    return lambda course: course.paths[series] * (course.values[scale] if scale else 1) * share


def _curves(model: CompartmentModel) -> dict[Series, Reading]:
    found = (Series.CASES, Series.RECOVERIES)
    return {series: _plain(series, DETECTED if series in found else None) for series, _text in model.readings}


def _term(series: Series, read: Reading, observed: Floats, error: float | Floats = 1.0) -> Term:
    days = np.flatnonzero(np.isfinite(observed))
    return Term(series, read, days, observed[days], np.broadcast_to(error, observed.shape)[days])


def ours(window: Window) -> Loss:
    """As in the forecasts' fit: repaired reports, each with its own noise."""
    curves, first, terms, scales = _curves(window.model), window.days[0], [], []
    symptomatic = symptomatic_share(window.history)
    if Series.CASES in curves:
        seen = symptomatic.mean() / symptomatic[window.days, None]
        curves[Series.CASES] = _plain(Series.CASES, DETECTED, seen)
    if Series.VENTILATED in curves:
        curves[Series.VENTILATED] = _plain(Series.VENTILATED, "ventilated_share")
        scales.append(Unknown("ventilated_share", window.history.disease.preset.ventilated_share.value, 0, 1))
    for series in [series for series in curves if series in window.reports]:
        one = window.reports[series]
        days = one.days[(one.days + 1 - one.span[one.days] >= first) & (one.days <= window.days[-1])]
        error = np.hypot(one.error[days], SMALLEST_ERROR)
        terms.append(Term(series, curves[series], days - first, one.total[days], error, one.span[days]))
    held = [one.name for one in window.model.parameters if one.fitted == "in_paper"]
    both = {Series.ICU, Series.VENTILATED} <= window.reports.keys()
    return Loss(terms, curves, scales, held if both else [*held, "ventilated_share"])


def squares(window: Window) -> Loss:
    """Plain least squares on the daily counts."""
    curves = _curves(window.model)
    return Loss(
        [_term(one, curves[one], window.daily(one)) for one in curves if one in window.reports], curves
    )


def survey(window: Window) -> Loss:
    """Krivorotko and Kabanikhin (2021), 6.3: relative errors of cases, the ventilated and total deaths."""
    curves, days = _curves(window.model), window.days
    symptomatic = symptomatic_share(window.history)[days, None]
    curves[Series.CASES] = lambda course: (
        course.before("E") / course.values["t_inc"] * course.values[DETECTED] / symptomatic
    )
    critical = [series for series in (Series.VENTILATED, Series.ICU) if series in window.reports]
    seen = {one: window.smooth(one)[days] for one in (Series.CASES, *critical[:1]) if one in window.reports}
    reads = dict(curves)
    if Series.DEATHS in window.reports:
        deaths = window.smooth(Series.DEATHS)
        seen[Series.DEATHS], earlier = deaths.cumsum()[days], deaths[: days[0]].sum()
        reads[Series.DEATHS] = lambda course: earlier + course.paths["D"]
    terms = [_term(series, reads[series], values, values.clip(min=1)) for series, values in seen.items()]
    return Loss(
        terms,
        curves,
        held=("beta",),
        uses=(Series.ASYMPTOMATIC_SHARE, Series.DEATHS, *(critical[:1] or [Series.VENTILATED])),
    )


def tested(window: Window) -> Loss:
    """Krivorotko et al. (2020), 4: cases are the share of E and I that is tested on the day."""
    tracks = window.history.tracks
    tests = tracks[Series.TESTS].admitted if Series.TESTS in tracks else np.full(window.history.days, np.nan)
    if Series.CASES not in window.reports or not (tests[window.days] > 0).any():
        raise CannotForecastError(
            _("The paper's loss for this model needs cases and tests in the window; choose our loss instead.")
        )
    tests = hold(np.where(tests > 0, tests, np.nan), 0) / tracks[Series.TESTS].period.days
    counted = sum(
        np.nancumsum(tracks[one].admitted) for one in (Series.CASES, Series.DEATHS) if one in tracks
    )
    share = (tests / np.maximum(window.history.population - counted, 1))[window.days, None]

    def found(*compartments: str) -> Callable[[Course], Floats]:
        return lambda course: share * course.values["test_scale"] * sum(map(course.before, compartments))

    cases, curves = window.daily(Series.CASES), _curves(window.model) | {Series.CASES: found("E", "I")}
    parts = {"E": (1 - SYMPTOMATIC) * cases, "I": SYMPTOMATIC * cases}
    terms = [_term(Series.CASES, found(name), part) for name, part in parts.items()]
    if Series.DEATHS in window.reports:
        terms.append(_term(Series.DEATHS, curves[Series.DEATHS], window.daily(Series.DEATHS)))
    start = {name: float(hold(part, 0)[0] / share[0, 0]) for name, part in parts.items()}
    return Loss(terms, curves, [Unknown("test_scale", 1, 0.1, 100)], ("test_scale",), (Series.DEATHS,), start)


def onsets(window: Window) -> Loss:
    """Krivorotko et al. (2020), 9, with each series weighted by the reciprocal of its mean."""
    curves, terms = _curves(window.model), []
    curves[Series.CASES] = lambda course: (
        course.values["kappa"] * course.before("E") * course.values[DETECTED] / SYMPTOMATIC
    )
    for series, share in ((Series.CASES, SYMPTOMATIC), (Series.DEATHS, 1)):
        if series in window.reports:
            counts = window.daily(series)
            terms.append(_term(series, curves[series], counts, np.nanmean(counts).clip(min=1) ** 0.5 / share))
    return Loss(terms, curves, uses=(Series.DEATHS,))


PUBLISHED = {"squares": squares, "survey": survey, "tested": tested, "onsets": onsets}
