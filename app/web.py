"""Puts the pages and the REST routes together."""

from fastapi import Depends, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import ValidationError
from starlette.exceptions import HTTPException
from starlette.middleware.gzip import GZipMiddleware

from app import __version__
from app.api import (
    backtests,
    chains,
    comparisons,
    feeds,
    forecasts,
    games,
    groups,
    health,
    households,
    imports,
    jobs,
    quality,
    records,
    regions,
)
from app.api.conventions import PREFIX, refuse_unknown_parameters
from app.domain.errors import EpihorizonError
from app.http.guard import Guard
from app.http.problems import DOCUMENTED, problem_of
from app.pages import assets, laboratory, overview, region, runs, tuning, upload
from app.pages import chains as chain_pages
from app.pages import comparisons as comparison_pages
from app.pages import feeds as feed_pages
from app.pages import games as game_pages
from app.pages import groups as group_pages
from app.pages import households as household_pages
from app.pages import jobs as job_pages
from app.pages import quality as quality_pages
from app.pages import records as record_pages
from app.pages.rendering import render
from app.services.context import Context

DESCRIPTION = (
    "Regional epidemic forecasts. Starting work is a POST that answers 202, with the job's address in "
    "`Location`; poll the job, then follow its `result_url`. Errors are RFC 9457 problem documents."
)


def create_app(context: Context) -> FastAPI:
    application = FastAPI(
        title="Epihorizon",
        version=__version__,
        description=DESCRIPTION,
        docs_url=None,
        redoc_url=None,
        generate_unique_id_function=lambda route: route.name,
    )
    application.state.context = context
    # Codes may hold slashes, so the routes that end in one come after those that go on.
    for routes in (
        forecasts,
        records,
        groups,
        quality,
        regions,
        imports,
        feeds,
        backtests,
        comparisons,
        households,
        chains,
        games,
        jobs,
    ):
        checks = [Depends(refuse_unknown_parameters)]
        application.include_router(routes.router, prefix=PREFIX, dependencies=checks, responses=DOCUMENTED)
    application.include_router(health.router)
    for pages in (
        overview,
        region,
        quality_pages,
        runs,
        tuning,
        comparison_pages,
        upload,
        feed_pages,
        record_pages,
        group_pages,
        household_pages,
        chain_pages,
        game_pages,
        laboratory,
        job_pages,
        assets,
    ):
        application.include_router(pages.router, include_in_schema=False)
    for kind in (EpihorizonError, HTTPException, RequestValidationError, ValidationError, Exception):
        application.add_exception_handler(kind, _explain)
    application.add_middleware(GZipMiddleware, compresslevel=3)
    application.add_middleware(Guard)
    return application


def _explain(request: Request, error: Exception) -> Response:
    problem = problem_of(error)
    if request.url.path.startswith(("/api/", "/readyz")):
        return problem.response(getattr(error, "headers", None))
    return render(request, "problem.html", problem.status, problem=problem)
