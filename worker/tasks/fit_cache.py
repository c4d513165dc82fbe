"""The fit that plans are run on. A worker keeps the last few, since each edit of a plan is a new job."""

from dataclasses import dataclass
from typing import Any

from app.domain.jobs import Job
from app.domain.models import MODELS
from app.domain.notes import Note
from app.domain.planning.plans import ComparisonRequest
from app.domain.regions import Region
from app.domain.series import FORECAST_SERIES, Series
from app.services.agents import StoredStages
from app.services.context import Context
from app.services.regions import vintages_of
from worker.numerics.models import fit_model
from worker.numerics.plans.caveats import plan_caveats
from worker.numerics.plans.futures import Fitted
from worker.numerics.plans.runner import Bench
from worker.numerics.projection import Task
from worker.numerics.summaries.describe import capacity_notes
from worker.tasks import Progress
from worker.tasks.inputs import history_as_of

FITS_KEPT = 8
FIT_SHARE = 0.3  # of a job's progress
_fits: dict[tuple[Any, ...], tuple[Task, Fitted, list[Note]]] = {}


@dataclass(frozen=True)
class Ground:
    region: Region
    task: Task
    fitted: Fitted
    notes: list[Note]

    def bench(self, request: ComparisonRequest, **changes: int) -> Bench:
        return Bench.of(self.task.history, self.region, self.fitted, request.model_copy(update=changes))

    def fields(self, request: ComparisonRequest) -> dict[str, Any]:
        """Those of `Grounds`."""
        history, usable = self.task.history, self.task.usable
        return {
            "region": self.region,
            "request": request,
            "origin": history.origin,
            "data_end": history.data_end,
            "assumed": [
                one for one in FORECAST_SERIES if one not in usable.reports and one is not Series.ADMISSIONS
            ],
            "notes": [
                *self.notes,
                *usable.notes,
                *plan_caveats(history, self.fitted, request),
                *capacity_notes(self.task, self.region),
            ],
        }


def ground_of(context: Context, job: Job, request: ComparisonRequest, progress: Progress) -> Ground:
    region = job.regions[0]
    data = (context.settings, region.code, region.data_version, region.population, region.disease)
    key = (*data, region.overrides, region.ages, region.adopted, request.as_of, request.model, request.fit)
    if key not in _fits:
        history, notes = history_as_of(region, vintages_of(context, region), request.as_of)
        # A slow model's fit holds hundreds of megabytes, so only one is kept.
        slow = MODELS[request.model].slow
        for old in [old for old in _fits if slow and MODELS[old[-2]].slow] + list(_fits)[: 1 - FITS_KEPT]:
            _fits.pop(old, None)
        stages = StoredStages(context, region.code)
        _fits[key] = (*fit_model(history, request, lambda share: progress(FIT_SHARE * share), stages), notes)
    return Ground(region, *_fits[key])
