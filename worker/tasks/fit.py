"""One fit of the workbench, and the same fit on earlier windows."""

from collections.abc import Iterator

import numpy as np

from app.domain.errors import CannotForecastError
from app.domain.jobs import Job, Product
from app.domain.laboratory.fit_results import Fit, FitSummary, WindowFit
from app.domain.laboratory.fits import FitRequest, FitScope
from app.domain.models import COMPARTMENT_MODELS
from app.domain.notes import Note
from app.services.context import Context
from app.services.regions import vintages_of
from app.services.runs import pack
from worker.numerics.data.history import MARGIN_DAYS, History
from worker.numerics.inference.optimisers.descent import many_starts
from worker.numerics.inference.optimisers.objective import Objective
from worker.numerics.inference.optimisers.searches import optimise
from worker.numerics.laboratory.workbench import Bench, significant
from worker.numerics.models.compartments.build_problem import build_fit_problem
from worker.numerics.models.compartments.problem import FitProblem
from worker.tasks import Progress
from worker.tasks.inputs import history_as_of

EARLIER_WINDOWS, STRIDE_DAYS, STARTS = 11, 7, 3


def run(context: Context, job: Job, progress: Progress) -> Product:
    request, region = FitRequest.model_validate(job.request), job.regions[0]
    history, problem, notes = posed(context, job, request)
    objective = Objective(
        lambda unit: problem.residuals(problem.from_unit(unit)),
        len(problem.unknowns),
        lambda done: progress(0.5 * min(done / request.evaluations, 1)),
    )
    optimise(objective, request.optimiser, request.polish, request.evaluations, request.seed)
    bench = Bench(problem, objective.best, request.fixed)
    fitted = {series: paths[0] for series, paths in bench.curves(bench.values).items()}
    errors = {
        series: float(np.nanmean(np.abs(fitted[series] - seen))) for series, seen in problem.reported.items()
    }
    means = {series: float(np.nanmean(seen)) for series, seen in problem.reported.items()}
    summary = FitSummary(
        **dict(bench.window()) | bench.implied,
        region=region,
        request=request,
        loss=objective.loss,
        evaluations=objective.evaluations,
        errors=errors,
        relative_errors={series: errors[series] / mean if mean else None for series, mean in means.items()},
        persistence=bench.persistence,
        generation_days=bench.generation_days,
        lacking=list(problem.lacking),
        settings=bench.settings(region.disease.preset),
        notes=notes,
    )
    fit = Fit(
        **dict(summary),
        dates=problem.dates,
        reported={
            series: [value if np.isfinite(value) else None for value in significant(seen, 9).tolist()]
            for series, seen in problem.reported.items()
        },
        fitted={series: values.tolist() for series, values in fitted.items()},
        sweeps=bench.sweeps(),
        windows=[bench.window(), *_earlier(history, request, bench, progress)][::-1],
    )
    return Product(summary, pack(fit))


def posed(context: Context, job: Job, scope: FitScope) -> tuple[History, FitProblem, list[Note]]:
    history, notes = history_as_of(job.regions[0], vintages_of(context, job.regions[0]), scope.as_of)
    return history, _problem(history, scope), notes


def _problem(history: History, scope: FitScope) -> FitProblem:
    model, published = COMPARTMENT_MODELS[scope.model], scope.loss == "published"
    return build_fit_problem(
        model, history, scope.days, scope.series, published, scope.fixed, scope.bounds, scope.free
    )


def _earlier(history: History, request: FitRequest, bench: Bench, progress: Progress) -> Iterator[WindowFit]:
    """Back a week at a time, while whole windows have the same series. Each also starts from the next."""
    scope = request.model_copy(update={"series": tuple(bench.problem.reported)})
    ends = range(history.days - STRIDE_DAYS, request.days + MARGIN_DAYS - 1, -STRIDE_DAYS)[:EARLIER_WINDOWS]
    for done, end in enumerate(ends):
        progress(0.5 + 0.5 * done / len(ends))
        try:
            problem = _problem(history.until(end), scope)
        except CannotForecastError:
            return
        known = problem.to_unit(np.array([problem.guess, [bench.named[name] for name in problem.names]]))
        best = many_starts(problem.unit_residuals, len(problem.unknowns), request.seed, STARTS, known)
        bench = Bench(problem, best, request.fixed)
        yield bench.window()
