"""From a region's history to a `FitProblem`: the window, its series, and what is free within which bounds."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from app.domain.compartments import SEIR_HCD, CompartmentModel
from app.domain.errors import CannotForecastError
from app.domain.laboratory.fits import DETECTED, IMMUNE_AT_START
from app.domain.series import Series
from app.domain.text import _, full_date, listed
from worker.numerics.arrays import Floats, hold, trailing_mean
from worker.numerics.data.cleaning.reports import Reports, prepare_reports
from worker.numerics.data.covariates import ISOLATION_LAG_DAYS, isolation_index
from worker.numerics.data.fit_data import MIN_REPORTS, clean_history
from worker.numerics.data.history import MARGIN_DAYS, History
from worker.numerics.models.compartments.epidemic import Epidemic
from worker.numerics.models.compartments.losses import PUBLISHED, Loss, Window, ours
from worker.numerics.models.compartments.problem import FitProblem, Unknown
from worker.numerics.models.compartments.reproduction import steady_state

# People at the start may be this many times more or fewer than in a steady epidemic of the reported size.
START_RANGE = 100.0


def build_fit_problem(
    model: CompartmentModel,
    history: History,
    days: int = 60,
    series: Collection[Series] = (),
    published: bool = False,
    fixed: Mapping[str, float] = {},
    bounds: Mapping[str, tuple[float, float]] = {},
    free: Collection[str] = (),
) -> FitProblem:
    """The last `days` of the history against `series`, or all that both model and region have.

    `published` takes the loss of the model's paper. A parameter in `bounds` or `free` is fitted even if it
    would be held. Raises `CannotForecastError` with the reason where there is nothing to fit.
    """
    usable = clean_history(history)
    reports = dict(usable.reports)
    if Series.RECOVERIES in history.tracks:
        reports[Series.RECOVERIES] = prepare_reports(Series.RECOVERIES, history.tracks[Series.RECOVERIES])
    span = np.arange(max(history.days - days, MARGIN_DAYS), history.days)
    window = Window(model, history, span, _chosen(model, history, span[0], reports, series))
    loss = PUBLISHED[model.published_loss](window) if published else ours(window)
    fitted = {term.series for term in loss.terms}
    if unused := [one.label for one in window.reports if one not in fitted and (series or not fitted)]:
        message = _("The paper's loss for this model has no place for {series}; choose our loss instead.")
        raise CannotForecastError(message.format(series=listed(unused)))
    # How many were infected before the window does not depend on the model.
    epidemic = Epidemic.of(SEIR_HCD, SEIR_HCD.assumed(history.disease.preset), history, usable)
    detected = fixed.get(DETECTED, 1.0 if published else epidemic.detected)
    every = _unknowns(window, loss, epidemic, detected)
    if strange := {*fixed, *bounds, *free} - every.keys():
        message = _("There is no parameter {names} here; choose from {known}.")
        raise CannotForecastError(message.format(names=listed(sorted(strange)), known=", ".join(every)))
    for name, (low, high) in bounds.items():
        every[name] = Unknown(name, min(max(every[name].guess, low), high), low, high)
    for name, value in fixed.items():
        every[name] = replace(every[name], guess=value)
    held = (_held(window, loss) - {*bounds, *free}) | fixed.keys()
    if held >= every.keys():
        raise CannotForecastError(
            _("Every parameter is fixed, so there is nothing to fit; free at least one.")
        )
    covariates = (Series.ISOLATION_INDEX, *loss.uses)
    return FitProblem(
        model=model,
        population=history.population,
        dates=[history.date_of(day) for day in span],
        isolation=(_daily_index(history) if published else isolation_index(history))[span],
        unknowns=tuple(one for name, one in every.items() if name not in held),
        held=tuple(one for name, one in every.items() if name in held),
        terms=tuple(loss.terms),
        curves=loss.curves,
        reported={one: window.daily(one) for one in window.reports if one in fitted},
        robust=not published,
        lacking=tuple(one for one in covariates if one not in history.tracks),
        earlier_cases=float(np.nansum(epidemic.infections[: span[0]]) * epidemic.detected),
    )


def _chosen(
    model: CompartmentModel,
    history: History,
    first: int,
    reports: Mapping[Series, Reports],
    wanted: Collection[Series],
) -> dict[Series, Reports]:
    known = [series for series, _reading in model.readings]
    if strange := [series.label for series in wanted if series not in known]:
        raise CannotForecastError(_("This model does not describe {series}.").format(series=listed(strange)))
    found = {
        series: one
        for series in wanted or known
        if (one := reports.get(series)) and (one.days + 1 - one.span[one.days] >= first).sum() >= MIN_REPORTS
    }
    if (missing := [series.label for series in wanted or known if series not in found]) and (
        wanted or not found
    ):
        message = _("The fit needs {series}, and the region has too few such reports from {first} to {last}.")
        dates = {"first": full_date(history.date_of(first)), "last": full_date(history.origin)}
        raise CannotForecastError(message.format(series=listed(missing), **dates))
    return found


def _unknowns(window: Window, loss: Loss, epidemic: Epidemic, detected: float) -> dict[str, Unknown]:
    model, first, people = window.model, window.days[0], window.history.population
    assumed = model.assumed(window.history.disease.preset)
    every = [Unknown(one.name, assumed[one.name], one.low, one.high) for one in model.parameters]
    more = epidemic.detected / detected
    daily = hold(trailing_mean(epidemic.infections, 7), 0)[min(first + 3, window.days[-1])] * more
    steady = dict(zip(model.compartments, steady_state(model, assumed) * daily, strict=True)) | dict(
        loss.start
    )
    for name in model.infectious + model.in_care:
        guess = min(max(steady[name], 1), people / 4)
        every.append(Unknown(f"{name}0", guess, guess / START_RANGE, min(guess * START_RANGE, people / 2)))
    immune = min((1 - epidemic.susceptible[first - 1]) * more, 0.9) * people
    every += [
        Unknown(IMMUNE_AT_START, immune, 0, people),
        Unknown(DETECTED, detected, 0.001, 1),
        *loss.scales,
    ]
    return {one.name: one for one in every}


def _held(window: Window, loss: Loss) -> set[str]:
    """What is assumed unless the user frees it, and what the chosen series cannot speak of."""
    model = window.model
    held = {one.name for one in model.parameters if one.fitted == "never"} | {
        IMMUNE_AT_START,
        DETECTED,
        *loss.held,
    }
    if {term.series for term in loss.terms} <= {Series.CASES, Series.RECOVERIES}:
        in_care = " ".join(flow.rate for flow in model.flows if flow.source in model.in_care)
        held |= {*re.findall(r"\w+", in_care), *(f"{name}0" for name in model.in_care)}
        held |= {model.mild_share or "", *(model.severe_rate or ())[:1]}
    if Series.ISOLATION_INDEX not in window.history.tracks:
        held |= set(re.findall(r"\w+", model.isolation))
    return held


def _daily_index(history: History) -> Floats:
    """a(t - 2) as reported, weekends and all."""
    if Series.ISOLATION_INDEX not in history.tracks:
        return np.zeros(history.days)
    index = hold(history.tracks[Series.ISOLATION_INDEX].values, 0)
    return index.take(np.arange(history.days) - ISOLATION_LAG_DAYS, mode="clip")
