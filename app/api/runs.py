"""What every stored run's document has, and how it is served."""

import json
from collections.abc import Callable, Sequence
from datetime import datetime
from typing import Any, TypeVar

from fastapi import Request, Response
from pydantic import BaseModel, Field

from app.api.conventions import TableFormat, api_address, as_json, as_table, tagged
from app.domain.jobs import Kind, Run
from app.services.context import Context
from app.services.exports import Rows
from app.services.runs import documents, get_run

View = TypeVar("View", bound=BaseModel)


class RunView(BaseModel):
    id: int
    url: str = Field(description="Its permanent address")
    created_at: datetime
    code_version: str


def run_fields(run: Run) -> dict[str, Any]:
    return dict(RunView(url=api_address(run.kind.address(run.id)), **dict(run)))


def stored_run(
    request: Request,
    context: Context,
    kind: Kind,
    number: int,
    shape: type[View],
    format: TableFormat | None,
    table: tuple[Sequence[str], Callable[[View], Rows]],
    suffix: str = "",
) -> Response:
    run = get_run(context, kind, number)

    def build() -> Response:
        view = shape.model_validate(json.loads(next(documents(context, run))) | run_fields(run))
        return (
            as_table(format, f"{kind}-{number}{suffix}", table[0], table[1](view))
            if format
            else as_json(view)
        )

    return tagged(request, f"{number}-{run.digest}-{format or 'json'}", build)
