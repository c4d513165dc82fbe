"""The one interface through which measures reach a model: their combined effects, day by day."""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np
from numpy.typing import NDArray

from app.domain.amounts import Amount, amount_fields
from app.domain.planning.measures import Measure
from app.domain.planning.plans import Plan, Shares
from app.domain.series import Series
from app.domain.text import _
from worker.numerics.arrays import Floats
from worker.numerics.plans.effects import SETTINGS, Acting, Effects, Switch, Value
from worker.numerics.plans.measures import module_of


@dataclass(frozen=True)
class Setup:
    """What all plans of a comparison share."""

    origin: date
    horizon: int
    runs: int
    seed: int
    shares: Shares
    isolation_index: float  # at the origin

    def draw(self, label: str, amount: Amount) -> Value:
        """The stream follows from the label, so the same assumption takes the same value in every plan."""
        if not isinstance(amount, tuple):
            return amount
        return np.random.default_rng([self.seed, zlib.crc32(label.encode())]).uniform(*amount, self.runs)


class Schedule:
    """A plan as it unfolds. Call `next_day` once for each day, in order."""

    def __init__(self, plan: Plan, setup: Setup) -> None:
        self._setup, self._day, self.isolation_index = setup, -1, setup.isolation_index
        self._measures = [_Unfolding(measure, setup) for measure in plan.measures]
        drawn = {setting: setup.draw(setting, getattr(setup.shares, setting)) for setting in SETTINGS}
        self._shares = {setting: share / sum(drawn.values()) for setting, share in drawn.items()}
        self.days_restricted, self.cost = np.zeros((2, setup.runs))
        # Every assumption that varies between runs, by its name for readers.
        named = {
            _("Share of transmission {where}").format(where=one.label.lower()): drawn[one] for one in SETTINGS
        }
        for one in self._measures:
            labels = amount_fields(type(one.measure))
            named |= {
                one.measure.label + ": " + labels[name].label.lower(): value
                for name, value in one.values.items()
            }
        self.inputs = {label: value for label, value in named.items() if isinstance(value, np.ndarray)}

    def next_day(self, yesterday: Mapping[Series, Floats]) -> Effects:
        """`yesterday` holds each run's reported levels, for the triggers."""
        self._day += 1
        effects = Effects()
        restricted: Switch = False
        for one in self._measures:
            on = one.advance(self._day, yesterday)
            restricted = restricted | (on & one.restricts)
            if one.measure.price_per_day:
                self.cost += on * one.measure.price_per_day
            one.apply(effects, self._day)
        self.days_restricted += restricted
        return effects

    @property
    def switches(self) -> NDArray[np.bool_]:
        """Row x run: each trigger's state on each day so far."""
        tripped = [one.tripped for one in self._measures if one.tripped is not None]
        return np.vstack([np.zeros((1, self._setup.runs), dtype=bool), *tripped])

    def mixing(self, effects: Effects) -> Value:
        """All settings as one multiplier, for models in which everyone mixes. Exactly 1 without a change."""
        changed = {setting: left for setting, left in effects.contacts.items() if np.ndim(left) or left != 1}
        lost: list[Value] = [self._shares[setting] * (1 - left) for setting, left in changed.items()]
        return np.asarray(np.maximum(1 - sum(lost), 0))


class _Unfolding:
    def __init__(self, measure: Measure, setup: Setup) -> None:
        self.measure = measure
        stream = f"{measure.kind} {getattr(measure, 'setting', '')}"
        self.values = {
            name: setup.draw(f"{stream} {name}", amount) for name, amount in measure.amounts.items()
        }
        self._first = (measure.start - setup.origin).days - 1 if measure.start else 0
        self._last = (measure.end - setup.origin).days - 1 if measure.end else setup.horizon
        # Row 0 is the day before the first, on which nothing is in force.
        self.tripped = np.zeros((1 + setup.horizon, setup.runs), dtype=bool) if measure.trigger else None
        self._days_on: Value = 0.0
        kind = module_of(measure.kind)
        self._apply = kind.apply
        self._delay: Value = kind.delay(self.values) if hasattr(kind, "delay") else 0
        self.restricts: Switch = hasattr(kind, "restricts") and kind.restricts(
            self.values, setup.isolation_index
        )

    def advance(self, day: int, yesterday: Mapping[Series, Floats]) -> Switch:
        trigger = self.measure.trigger
        if trigger and self.tripped is not None and self._first <= day <= self._last:
            self.tripped[day + 1] = yesterday[trigger.series] >= np.where(
                self.tripped[day], trigger.off, trigger.on
            )
        return self._on(day)

    def _on(self, day: Value) -> Switch:
        """Whether it was in force on that day, which may differ between runs."""
        if self.tripped is None:
            return (self._first <= day) & (day <= self._last)
        row = np.maximum(day + 1, 0).astype(int)
        return np.asarray(
            self.tripped[row, np.arange(self.tripped.shape[1])] if row.ndim else self.tripped[row]
        )

    def apply(self, effects: Effects, day: int) -> None:
        on: Value = np.asarray(self._on(day - self._delay), dtype=float)
        self._days_on = (self._days_on + 1) * on
        if np.any(on):
            self._apply(effects, Acting(self.measure, self.values, on, self._days_on))
