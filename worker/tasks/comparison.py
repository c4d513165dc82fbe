"""Plans side by side."""

from app.domain.jobs import Job, Product
from app.domain.models import MODELS
from app.domain.planning.comparisons import Comparison, ComparisonSummary, Outcome
from app.domain.planning.model_agreement import Opinions
from app.domain.planning.plans import ComparisonRequest
from app.services.context import Context
from app.services.runs import pack
from worker.numerics.plans.compare import Comparer
from worker.numerics.summaries.bands import DECIMALS, interval
from worker.numerics.summaries.describe import curve
from worker.tasks import Progress
from worker.tasks.fit_cache import FIT_SHARE, ground_of
from worker.tasks.forecast import assumptions

DAYS_SHOWN = 28
SET_BESIDE = (Outcome.DEATHS, Outcome.INFECTIONS, Outcome.PEAK_ICU)
_last: dict[object, Comparer] = {}


def run(context: Context, job: Job, progress: Progress) -> Product:
    request = ComparisonRequest.model_validate(job.request)
    ground = ground_of(context, job, request, progress)
    # All that a plan's numbers depend on, apart from the plan itself.
    key = (context.settings, ground.region, request.priced, request.model_dump_json(exclude={"plans"}))
    if key not in _last:
        _last.clear()
        _last[key] = Comparer(ground.bench(request))
    bench = _last[key].bench
    progress(FIT_SHARE)
    plans, curves = _last[key].compare(request.plans, lambda share: progress(FIT_SHARE + 0.65 * share))
    summary = ComparisonSummary(**ground.fields(request), plans=plans, rt=interval(bench.futures.rt))
    if other := MODELS[request.model].beside:
        summary.opinions = _opinions(context, job, request, _last[key], other)
    # Per day and without the weekly rhythm, like the plans' own curves.
    observed = {
        series: curve(ground.task.history, reports.daily.round(DECIMALS), DAYS_SHOWN)
        for series, reports in ground.task.usable.reports.items()
    }
    assumed = assumptions(ground.region, request.model)
    return Product(
        summary, pack(Comparison(**dict(summary), curves=curves, observed=observed, assumptions=assumed))
    )


def _opinions(
    context: Context, job: Job, request: ComparisonRequest, own: Comparer, model: str
) -> list[Opinions]:
    asked, shared = (
        request.model_copy(update={"model": model}),
        [plan for plan in request.plans if plan.suits(model)],
    )
    other = Comparer(ground_of(context, job, asked, lambda _share: None).bench(asked))
    other.compare(shared)
    return [
        Opinions(
            plan=plan.name,
            outcome=outcome,
            own=own.relative_change(plan, outcome),
            other=other.relative_change(plan, outcome) if plan in shared else None,
        )
        for plan in request.plans
        for outcome in SET_BESIDE
    ]
