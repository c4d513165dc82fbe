"""What a forecast may see: a region's history as of a day, and the regions that it may learn from."""

from collections import OrderedDict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from typing import Any, TypeVar

from app.domain.agents import AGENT_MODEL, check_memory
from app.domain.errors import CannotForecastError
from app.domain.models import MODELS
from app.domain.notes import Caveat, Note
from app.domain.regions import Region
from app.domain.requests import ModelRequest
from app.domain.series import FORECAST_SERIES, Vintage
from app.domain.text import _, full_date
from app.services.agents import StoredStages
from app.services.context import Context
from app.services.forecasts import population_of
from app.services.regions import list_regions, seen_as_of, vintages_of
from worker.numerics.data.fit_data import MIN_DAYS
from worker.numerics.data.history import History
from worker.numerics.data.nowcast import development_factors
from worker.numerics.data.peers import Peer, PeerPool
from worker.numerics.models import run_model
from worker.numerics.projection import Projection, Task
from worker.tasks import Progress

Kept = TypeVar("Kept")

LARGEST_POOL = 32


class Recent(OrderedDict[Hashable, Any]):
    """The results that were used last. Keys name immutable data, so nothing in it goes out of date."""

    def __init__(self, most: int) -> None:
        super().__init__()
        self._most = most

    def keep(self, key: Hashable, make: Callable[[], Kept]) -> Kept:
        found: Kept = self.pop(key) if key in self else make()
        self[key] = found
        if len(self) > self._most:
            self.popitem(last=False)
        return found


_vintages, _peers, _pools = Recent(LARGEST_POOL + 4), Recent(2_000), Recent(4)


@dataclass(frozen=True)
class Forecasting:
    """One run of a model, with what it saw."""

    task: Task
    projection: Projection
    notes: list[Note]
    peers: list[Region]


class Inputs:
    """The stored regions as they are now, with `pinned` in place of those of the same code."""

    def __init__(self, context: Context, pinned: Sequence[Region]) -> None:
        self._context = context
        self._regions = {one.code: one for one in (*list_regions(context), *pinned)}

    def vintages(self, region: Region) -> list[Vintage]:
        key = (self._context.settings, region.code, region.data_version)
        return _vintages.keep(key, lambda: vintages_of(self._context, region))

    def neighbours(self, region: Region, largest: bool = False) -> list[Region]:
        """The region and up to 31 others with its disease. Many are cut into pools of like population."""
        alike = [
            one
            for one in (self._regions | {region.code: region}).values()
            if (one.disease, one.synthetic) == (region.disease, region.synthetic)
            and one.population
            and one.data_end
        ]
        alike.sort(key=lambda one: (one.population, one.code))
        if largest:
            return alike[-LARGEST_POOL:]
        pools = -(-len(alike) // LARGEST_POOL)
        numbers = {one.code: index * pools // len(alike) for index, one in enumerate(alike)}
        return [one for one in alike if numbers[one.code] == numbers.get(region.code)]

    def forecast(
        self,
        region: Region,
        day: date | None,
        request: ModelRequest,
        progress: Progress,
        origin: date | None = None,
    ) -> Forecasting:
        """As of `day`, or else from the current values up to `origin` or the last day of data."""
        history, notes = history_as_of(region, self.vintages(region), day, origin)
        if request.model == AGENT_MODEL:
            check_memory(history.population, self._context.settings.job_megabytes)
        # Where the region's own past is replayed as it was known, no other may bring later revisions.
        view = (day, history.origin, not notes)
        regions = self.neighbours(region, MODELS[request.model].from_largest)
        pool = _pools.keep((self._context.settings, *regions, *view), lambda: self._pool(regions, *view))
        if region.code not in pool.peers:
            pool = PeerPool({**pool.peers, region.code: Peer.of(history)})
        task, projection = run_model(
            history, request, progress, (pool, region.code), StoredStages(self._context, region.code)
        )
        return Forecasting(
            task, projection, notes, [one for one in regions if one.code in pool.peers and one != region]
        )

    def _pool(self, regions: list[Region], day: date | None, origin: date, strict: bool) -> PeerPool:
        def peer(region: Region) -> tuple[Peer, bool] | None:
            try:
                history, stood_in = history_as_of(region, self.vintages(region), day, origin)
                return Peer.of(history), bool(stood_in)
            except CannotForecastError:
                return None

        found = {
            one.code: _peers.keep((self._context.settings, one, day, origin), partial(peer, one))
            for one in regions
        }
        return PeerPool({code: one[0] for code, one in found.items() if one and not (strict and one[1])})


def history_as_of(
    region: Region, vintages: Sequence[Vintage], day: date | None, origin: date | None = None
) -> tuple[History, list[Note]]:
    """All that a forecast from `day` may see; without one, all up to `origin` or the last day of data."""
    if region.data_end is None:
        raise CannotForecastError(_("There are no cases, deaths or hospital figures to forecast from."))
    observations, stood_in = seen_as_of(vintages, day)
    if day and not observations:
        first = min(vintage.date for vintage in vintages if vintage.series in FORECAST_SERIES)
        message = _("There are no data as of {day}; they begin on {first}.")
        raise CannotForecastError(message.format(day=full_date(day), first=full_date(first)))
    if day and len(observations) < MIN_DAYS < len({one[:2] for one in vintages if one.date <= day}) / 4:
        message = _("Only {number} values were known by {day}; one without as_of is known from its import.")
        raise CannotForecastError(message.format(number=len(observations), day=full_date(day)))
    origin = day or origin or region.data_end
    history = History.of(observations, origin, population_of(region), region.disease, region.overrides)
    adopted = tuple(one for one in region.adopted if one.disease is region.disease)
    history = replace(history, ages=region.ages, adopted=adopted)
    if stood_in:
        return history, [Note(code=Caveat.CURRENT_VALUES)]
    return replace(history, links=development_factors(vintages, origin, day or vintages[-1].known_on)), []
