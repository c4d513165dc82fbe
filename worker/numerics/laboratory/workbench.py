"""What a best fit says: its parameters' intervals, what it implies, and how the curve moves with each."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from app.domain.compartments import AT_RISK, INFECTIONS, evaluate
from app.domain.diseases import Preset
from app.domain.laboratory.fit_results import PLAUSIBLE_FACTOR, Estimate, Standing, Sweep, WindowFit
from app.domain.laboratory.fits import DETECTED, adjustable
from app.domain.results import Interval
from app.domain.series import Series
from worker.numerics.arrays import Floats
from worker.numerics.inference.optimisers.descent import linearise
from worker.numerics.models.compartments.problem import FitProblem, Unknown
from worker.numerics.models.compartments.reproduction import generation_days, reproduction_number

DEVIATIONS = float(ndtri(0.9))  # the half-width of an 80% interval
# A uniform spread over the unit range has this precision; it keeps what the data leave open finite.
PRIOR_PRECISION = 12.0
EDGE, LOOSE_WIDTH = 1e-3, 0.35  # as shares of the unit range
LOOSE_FACTOR = 3  # between the ends of an interval
MAX_PERSISTENCE = 0.9
# A rate of exactly 0 can leave a compartment without an exit, and R0 undefined.
SMALLEST_RATE = 1e-6
SWEEP_STEPS = 9


@dataclass(frozen=True)
class Bench:
    problem: FitProblem
    unit: Floats  # the best fit, in the unit cube
    fixed: Collection[str] = ()  # by the user, as against assumed

    @cached_property
    def values(self) -> Floats:
        return self.problem.from_unit(self.unit[None])

    @cached_property
    def named(self) -> dict[str, float]:
        held = {one.name: one.guess for one in self.problem.held}
        return held | dict(zip(self.problem.names, self.values[0].tolist(), strict=True))

    @cached_property
    def _terms(self) -> list[tuple[Floats, Floats]]:
        """Each term's residuals and their slopes."""
        misfit, slopes = linearise(self.problem.unit_residuals, np.zeros(1, int), self.unit[None])
        cuts = np.cumsum([len(term.days) for term in self.problem.terms])[:-1]
        return list(zip(np.split(misfit[0], cuts), np.split(slopes[0], cuts, axis=1), strict=True))

    @property
    def persistence(self) -> float:
        return max(_persistence(misfit) for misfit, _slopes in self._terms)

    @cached_property
    def covariance(self) -> Floats:
        """In the cube: a sandwich estimate, with each series as noisy as its own residuals.

        Residuals that follow each other with the correlation r count as (1 - r) / (1 + r) of their number.
        """
        every = np.concatenate([misfit for misfit, _slopes in self._terms])
        unused = max(1 - len(self.unit) / len(every), 0.1)
        overall, prior = (every**2).mean() / unused + 1e-30, PRIOR_PRECISION * np.eye(len(self.unit))
        bread, filling = prior.copy(), prior.copy()
        for misfit, slopes in self._terms:
            streaks, information = min(_persistence(misfit), MAX_PERSISTENCE), slopes @ slopes.T / overall
            bread += information
            filling += information * (misfit**2).mean() / unused / overall * (1 + streaks) / (1 - streaks)
        inverse = np.linalg.pinv(bread, rcond=1e-14, hermitian=True)
        return np.asarray(inverse @ filling @ inverse)

    @cached_property
    def estimates(self) -> dict[str, Estimate]:
        reach, found = DEVIATIONS * np.sqrt(self.covariance.diagonal().clip(min=0)), {}
        lows, highs = self.problem.from_unit(np.array([self.unit - reach, self.unit + reach]).clip(0, 1))
        for index, one in enumerate(self.problem.unknowns):
            loose = 2 * reach[index] > LOOSE_WIDTH or highs[index] > LOOSE_FACTOR * lows[index]
            standing = Standing.LOOSE if loose else Standing.FITTED
            if min(self.unit[index], 1 - self.unit[index]) < EDGE:
                standing = Standing.ON_BOUND
            found[one.name] = _estimate(one, standing, self.named[one.name], lows[index], highs[index])
        for one in self.problem.held:
            standing = Standing.FIXED if one.name in self.fixed else Standing.ASSUMED
            found[one.name] = _estimate(one, standing, one.guess, one.guess, one.guess)
        return {name: found[name] for name in adjustable(self.problem.model) if name in found}

    @cached_property
    def implied(self) -> dict[str, Interval]:
        """R0, Rt and the shares infected, with intervals by the delta method on their logarithms."""
        problem, model = self.problem, self.problem.model

        def logarithms(_which: object, unit: Floats) -> Floats:
            course, basic = problem.run(problem.from_unit(unit[0])), []
            for trial in range(unit.shape[1]):
                rates = {name: max(course.values[name][trial], SMALLEST_RATE) for name in model.names}
                basic.append(reproduction_number(model, rates))
            exposure = (course.paths["contact"] * course.paths[AT_RISK])[-7:].mean(
                axis=0
            ) / problem.population
            infected = course.paths[INFECTIONS].sum(axis=0) / problem.population
            earlier = problem.earlier_cases / course.values[DETECTED] / problem.population
            unrestricted = evaluate(model.isolation, {**course.values, "a": 0})
            found = [np.array(basic) * unrestricted, basic * exposure, infected, infected + earlier]
            return np.asarray(np.log(np.array(found).clip(min=1e-12)).T[None])

        centre, slopes = (part[0] for part in linearise(logarithms, np.zeros(1, int), self.unit[None]))
        reach = DEVIATIONS * np.sqrt((slopes.T @ self.covariance @ slopes).diagonal().clip(0, 25))
        edges = significant(np.exp([centre - reach, centre, centre + reach]).T)
        names = ("r0", "rt", "infected_in_window", "attack_rate")
        return {
            name: Interval(low=low, median=median, high=high)
            for name, (low, median, high) in zip(names, edges, strict=True)
        }

    @property
    def generation_days(self) -> float:
        return generation_days(self.problem.model, _positive(self.named))

    def window(self) -> WindowFit:
        first, last = self.problem.dates[0], self.problem.dates[-1]
        return WindowFit(first=first, last=last, parameters=self.estimates, rt=self.implied["rt"])

    def curves(self, values: Floats) -> dict[Series, Floats]:
        readings = self.problem.readings(values)
        return {series: significant(readings[series].clip(min=0)) for series in self.problem.reported}

    def sweeps(self) -> dict[str, Sweep]:
        """Steps are fine near the fit's own value and coarse towards the bounds."""
        every = [
            replace(one, low=min(one.low, one.guess), high=max(one.high, one.guess))
            for one in (*self.problem.unknowns, *self.problem.held)
        ]
        whole, found = replace(self.problem, unknowns=tuple(every), held=()), {}
        best, steps = (
            np.array([self.named[name] for name in whole.names]),
            np.linspace(0, 1, SWEEP_STEPS + 1) ** 3,
        )
        unit = whole.to_unit(best)
        for index, name in enumerate(whole.names):
            places = np.r_[unit[index] * (1 - steps[1:]), unit[index] + (1 - unit[index]) * steps[1:]]
            others = significant(whole.from_unit(np.outer(places, np.ones(len(best))))[:, index])
            own = significant(best)[index]
            tried, values = np.unique(np.r_[others, own]), np.tile(best, (len({*others, own}), 1))
            values[:, index] = np.where(tried == own, best[index], tried)
            curves = replace(self, problem=whole).curves(values)
            found[name] = Sweep(
                values=tried.tolist(),
                best=int(np.searchsorted(tried, own)),
                losses=significant(whole.loss(values), 6).tolist(),
                curves={series: paths.tolist() for series, paths in curves.items()},
            )
        return found

    def settings(self, preset: Preset) -> dict[str, float]:
        """What a forecast may take over: parameters that the user fixed or the data determine.

        Forecasts fit the level of transmission themselves, so its rates count only as a complete set of
        several, whose ratio matters. Nothing is offered if it would make infections implausibly fast or slow.
        """
        model = self.problem.model
        unsure = {
            name
            for name, one in self.estimates.items()
            if one.standing in (Standing.LOOSE, Standing.ON_BOUND)
        }
        transmitting = {one.name for one in model.parameters if one.transmits}
        unsure |= transmitting if len(transmitting) < 2 or unsure & transmitting else set()
        rates = " ".join(flow.rate for flow in model.flows)
        found = {
            name: float(significant(np.array(self.named[name])))
            for name in model.names
            if name in rates and name not in unsure and self.estimates[name].standing is not Standing.ASSUMED
        }
        pace = (
            generation_days(model, _positive(model.assumed(preset) | found))
            / preset.serial_interval_days.value
        )
        return found if 1 / PLAUSIBLE_FACTOR <= pace <= PLAUSIBLE_FACTOR else {}


def significant(values: Floats, digits: int = 4) -> Floats:
    return np.array([float(f"{value:.{digits}g}") for value in values.flat]).reshape(values.shape)


def _positive(parameters: Mapping[str, float]) -> dict[str, float]:
    return {name: max(value, SMALLEST_RATE) for name, value in parameters.items()}


def _persistence(misfit: Floats) -> float:
    return max(float(misfit[1:] @ misfit[:-1] / (misfit @ misfit + 1e-300)), 0)


def _estimate(unknown: Unknown, standing: Standing, *numbers: float) -> Estimate:
    value, low, high, least, most = significant(np.array([*numbers, unknown.low, unknown.high])).tolist()
    return Estimate(standing=standing, value=value, low=low, high=high, bounds=(least, most))
