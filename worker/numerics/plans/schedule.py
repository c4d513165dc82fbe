"""The one interface through which measures reach a model: their combined effects, day by day."""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date

import numpy as np
from numpy.typing import NDArray

from app.domain import measures as kinds
from app.domain.amounts import Amount, amount_fields
from app.domain.measures import Measure, Setting
from app.domain.plans import Plan, Shares
from app.domain.series import Series
from app.domain.text import _
from worker.numerics.arrays import Floats
from worker.numerics.compartments.covariates import ISOLATION_LAG_DAYS

# The same for every run, or one for each.
Value = float | Floats
Switch = bool | NDArray[np.bool_]
SETTINGS: tuple[Setting, ...] = tuple(setting for setting in Setting if setting is not Setting.ALL)


@dataclass(frozen=True)
class Doses:
    """People whose protection begins today."""

    people: Value
    against_infection: Value
    against_severe: Value
    oldest_first: bool = False


@dataclass
class Effects:
    """One day's changes from the origin. Measures that overlap multiply; the defaults change nothing."""

    contacts: dict[Setting, Value] = field(default_factory=lambda: dict.fromkeys(SETTINGS, 1.0))
    isolation_index: Value = np.nan  # NaN where it stays as it is
    transmission: Value = 1.0
    severity: Value = 1.0
    imported: Value = 0.0
    import_multiple: Value = 1.0
    doses: list[Doses] = field(default_factory=list)
    tests: Value = 1.0
    untraced: Value = 1.0  # the share of a found case's close contacts
    shielded: list[tuple[Value, Value]] = field(
        default_factory=list
    )  # from this age, this share of contacts is left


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
                f"{one.measure.label}: {labels[name].label.lower()}": value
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
        self.restricts: Switch = False
        if isinstance(measure, kinds.Contacts | kinds.Shielding):
            self.restricts = self.values["reduction"] > 0
        elif isinstance(measure, kinds.Isolation):
            self.restricts = self.values["level"] > setup.isolation_index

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
        values, measure = self.values, self.measure
        delay = (
            ISOLATION_LAG_DAYS
            if isinstance(measure, kinds.Isolation)
            else np.round(values.get("delay_days", 0))
        )
        on: Value = np.asarray(self._on(day - delay), dtype=float)
        self._days_on = (self._days_on + 1) * on if isinstance(measure, kinds.Variant) else 0.0
        if not np.any(on):
            return
        match measure:
            case kinds.Contacts():
                for setting in SETTINGS if measure.setting is Setting.ALL else [measure.setting]:
                    effects.contacts[setting] = effects.contacts[setting] * (1 - on * values["reduction"])
            case kinds.Masks():
                left = 1 - on * values["coverage"] * values["effect"]
                for setting in set(SETTINGS) - {Setting.HOUSEHOLD}:
                    effects.contacts[setting] = effects.contacts[setting] * left
            case kinds.Isolation():
                effects.isolation_index = np.fmax(
                    effects.isolation_index, np.where(on, values["level"], np.nan)
                )
            case kinds.Imports():
                effects.imported = effects.imported + on * values.get("per_day", 0.0)
                effects.import_multiple = effects.import_multiple * (
                    1 + on * (values.get("multiple", 1.0) - 1)
                )
            case kinds.Vaccination():
                protections = values["against_infection"], values["against_severe"]
                oldest_first = isinstance(measure, kinds.OldestFirst)
                effects.doses.append(Doses(on * values["per_day"], *protections, oldest_first))
            case kinds.Testing():
                effects.tests = effects.tests * (1 + on * (values["multiple"] - 1))
            case kinds.Tracing():
                effects.untraced = effects.untraced * (1 - on * values["reached"])
            case kinds.Shielding():
                effects.shielded.append((values["from_age"], 1 - on * values["reduction"]))
            case kinds.Variant():
                share = np.minimum(self._days_on / np.maximum(values["phase_in_days"], 1), 1)
                effects.transmission = effects.transmission * (1 + share * (values["transmission"] - 1))
                effects.severity = effects.severity * (1 + share * (values["severity"] - 1))
            case _:
                raise NotImplementedError(f"No effect is defined for {measure.kind}")
