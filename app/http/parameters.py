"""Parameters that routes of both kinds take."""

from collections.abc import AsyncIterator
from typing import Annotated

from fastapi import Depends, Path, Query, Request
from starlette.datastructures import FormData

from app.services.context import Context

MOST_PASTED_BYTES = 10_000_000


async def _context(request: Request) -> Context:
    context: Context = request.app.state.context
    return context


async def _form(request: Request) -> AsyncIterator[FormData]:
    async with request.form(max_fields=5_000, max_part_size=MOST_PASTED_BYTES) as form:
        yield form


Posted = Annotated[FormData, Depends(_form)]
Services = Annotated[Context, Depends(_context)]
Number = Annotated[int, Path(ge=1, lt=2**31)]
Offset = Annotated[int, Query(ge=0, lt=2**31)]
