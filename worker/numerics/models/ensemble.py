"""The members' runs, averaged rank by rank on the log scale, with weights from their past errors."""

import logging
from dataclasses import replace

import numpy as np

from app.domain.errors import CannotForecastError
from app.domain.models import MEMBERS, MODELS
from app.domain.notes import Caveat, Note
from app.domain.series import FORECAST_SERIES, STOCKS, Series
from app.domain.text import _
from worker.numerics.arrays import Floats
from worker.numerics.models import module_of
from worker.numerics.projection import Projection, Task

HALF_LIFE_WEEKS = 26
# As many weeks of equal errors are added to each member's record, so that a short one decides little.
PRIOR_WEEKS = 12
# Weekly members know nothing of single days, so their weight builds up: over this many days where a
# day's report errs by 10%, and over more where reports are more precise.
RAMP_DAYS, LONGEST_RAMP_DAYS = 5, 21

logger = logging.getLogger(__name__)


def project(task: Task, generator: np.random.Generator) -> Projection:
    """The first member that succeeds gives the runs their shape, and the series that the others lack."""
    for_noise, *for_members = generator.spawn(1 + len(MEMBERS))
    members, notes = {}, []
    for name, own in zip(MEMBERS, for_members, strict=True):
        try:
            members[name] = _finite(module_of(name).project(task, own))
        except (CannotForecastError, ArithmeticError, ValueError, LookupError):
            logger.exception("The member %s failed", name)
            notes.append(Note(code=Caveat.MEMBER_FAILED, values={"model": MODELS[name].title}))
    if not members:
        raise CannotForecastError(_("Every member of the ensemble failed; try the model “baseline”."))
    carrier = next(iter(members.values()))
    weights = {
        series: _weights([one.record[series] for one in members.values()]) for series in task.usable.reports
    }
    expected = {
        series: _averaged([one.expected[series] for one in members.values()], _by_day(task, series, shares))
        for series, shares in weights.items()
    }
    paths = dict(carrier.paths)
    for series, noise in zip(FORECAST_SERIES, for_noise.spawn(len(FORECAST_SERIES)), strict=True):
        if series in expected:
            paths[series] = task.usable.reports[series].with_noise(expected[series].T, noise).T
        elif series in paths:
            guide = _guide(series, list(expected))
            moved = carrier.expected[series] * (expected[guide] + 1) / (carrier.expected[guide] + 1)
            paths[series] = noise.poisson(moved.T.clip(max=task.history.population)).T.astype(float)
    return replace(
        carrier,
        paths=paths,
        record={
            series: np.tensordot(shares, [one.record[series] for one in members.values()], 1)
            for series, shares in weights.items()
        },
        weights={
            series: dict(zip(members, shares.round(3).tolist(), strict=True))
            for series, shares in weights.items()
        },
        notes=[*notes, *carrier.notes],
    )


def _finite(projection: Projection) -> Projection:
    if not all(np.isfinite(paths).all() for paths in projection.expected.values()):
        raise FloatingPointError("The member returned values that are not numbers")
    return projection


def _weights(records: list[Floats]) -> Floats:
    """Inverse to the square of each member's mean error, over the forecasts that all of them made."""
    sizes = np.abs(records)
    counted = np.isfinite(sizes).all(axis=0) * 0.5 ** (np.arange(sizes.shape[1])[:, None] / HALF_LIFE_WEEKS)
    totals = np.nansum(sizes * counted, axis=(1, 2)) + 1e-9
    weeks = counted.sum() / sizes.shape[2]
    inverse = (weeks * totals / totals.mean() + PRIOR_WEEKS) ** -2.0
    return np.asarray(inverse / inverse.sum())


def _by_day(task: Task, series: Series, shares: Floats) -> Floats:
    """Member x day."""
    reports = task.usable.reports[series]
    days = np.arange(task.horizon) + task.history.days - reports.days[-1]
    weekly = task.history.tracks[series].period.days > 1 or reports.span[reports.days[-1]] >= 7
    ramp = min(RAMP_DAYS * 0.1 / reports.error[reports.days[-1]], LONGEST_RAMP_DAYS)
    others = shares[1:, None] * np.minimum(days / (1 if weekly else ramp), 1) ** 2
    return np.vstack([1 - others.sum(axis=0), others])


def _averaged(members: list[Floats], weights: Floats) -> Floats:
    """Each run keeps its rank in the first member, so that its days and series still belong together."""
    by_day = [np.ascontiguousarray(one.T) for one in members]
    order, offset = by_day[0].argsort(axis=1), 0.1
    ranked = (
        np.log(np.sort(one, axis=1) + offset) * weight[:, None]
        for one, weight in zip(by_day, weights, strict=True)
    )
    result = np.empty_like(by_day[0])
    np.put_along_axis(result, order, np.exp(sum(ranked)) - offset, axis=1)
    return result.clip(min=1e-12).T


def _guide(series: Series, reported: list[Series]) -> Series:
    """An assumed series moves with the nearest reported one, and an occupancy with another if any."""
    return min(
        reported,
        key=lambda one: (
            series in STOCKS and one.is_flow,
            abs(FORECAST_SERIES.index(one) - FORECAST_SERIES.index(series)),
        ),
    )
