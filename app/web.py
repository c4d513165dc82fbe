"""Puts the pages and the REST routes together."""

from typing import Any
from urllib.parse import urlencode

from fastapi import Depends, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from prometheus_client import CollectorRegistry, ProcessCollector
from pydantic import ValidationError
from starlette.exceptions import HTTPException
from starlette.middleware.gzip import GZipMiddleware

from app import __version__
from app.api import (
    access,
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
    latest,
    quality,
    records,
    regions,
)
from app.api.conventions import PREFIX, refuse_unknown_parameters
from app.domain.errors import EpihorizonError, UnauthorisedError
from app.http.guard import Guard
from app.http.observer import Observer, root_path
from app.http.problems import DOCUMENTED, headers_of, problem_of
from app.pages import accounts as account_pages
from app.pages import assets, laboratory, overview, region, runs, shares, sign_in, tuning, upload
from app.pages import chains as chain_pages
from app.pages import comparisons as comparison_pages
from app.pages import feeds as feed_pages
from app.pages import games as game_pages
from app.pages import groups as group_pages
from app.pages import households as household_pages
from app.pages import jobs as job_pages
from app.pages import quality as quality_pages
from app.pages import records as record_pages
from app.pages.rendering import render, see
from app.services.context import Context

DESCRIPTION = (
    "Regional epidemic forecasts. Starting work is a POST that answers 202, with the job's address in "
    "`Location`; poll the job, then follow its `result_url`. Errors are RFC 9457 problem documents. "
    "Send a token from your account's page as `Authorization: Bearer …`."
)


def create_app(context: Context, single_user: bool = False) -> FastAPI:
    """A server for a `single_user` asks nobody to sign in, and answers only at a loopback address."""
    application = FastAPI(
        title="Epihorizon",
        version=__version__,
        description=DESCRIPTION,
        docs_url=None,
        redoc_url=None,
        generate_unique_id_function=lambda route: route.name,
    )
    registry = CollectorRegistry()
    registry.register(health.ServiceMetrics(context))
    ProcessCollector(registry=registry)
    application.state.context, application.state.metrics = context, registry
    application.state.latest = latest.LatestReader(context)
    application.state.password_throttles = sign_in.password_throttles()
    # Codes may hold slashes, so the routes that end in one come after those that go on.
    for routes in (
        latest,
        forecasts,
        access,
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
        sign_in,
        account_pages,
        shares,
        job_pages,
        assets,
    ):
        application.include_router(pages.router, include_in_schema=False)
    for kind in (EpihorizonError, HTTPException, RequestValidationError, ValidationError, Exception):
        application.add_exception_handler(kind, _explain)
    application.add_middleware(GZipMiddleware, compresslevel=3)
    application.add_middleware(
        Guard, context=context, routes=application.routes, single_user=single_user, explain=_explain
    )
    application.add_middleware(
        Observer, root="" if single_user else context.settings.root_path, registry=registry
    )
    _document_tokens(application)
    return application


def _document_tokens(application: FastAPI) -> None:
    """The guard asks for them before any route is reached, so no route declares them."""
    plain = application.openapi

    def with_tokens() -> dict[str, Any]:
        document = plain()
        document["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
        document["security"] = [{"token": []}, {}]
        return document

    application.openapi = with_tokens  # type: ignore[method-assign]


async def _explain(request: Request, error: Exception) -> Response:
    problem, path = (
        problem_of(error),
        request.scope["raw_path"].decode(errors="replace").removeprefix(root_path.get()),
    )
    if path.startswith(("/api/", "/readyz", "/metrics", "/openapi.json")):
        response: Response = problem.response()
    elif (
        isinstance(error, UnauthorisedError)
        and request.method == "GET"
        and "authorization" not in request.headers
    ):
        query = request.scope["query_string"].decode(errors="replace")
        return see(f"/sign-in?{urlencode({'next': f'{path}?{query}' if query else path})}")
    else:
        response = render(request, "problem.html", problem.status, problem=problem)
    response.headers.update(headers_of(error))
    return response
