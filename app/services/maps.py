"""The one map of an installation, and which region each of its shapes is."""

from collections.abc import Iterable
from functools import lru_cache

from app.domain.audit import Action
from app.domain.intake.imports import Upload
from app.domain.maps import Outlines
from app.domain.regions import Region
from app.ingest.names import Names
from app.ingest.outlines import read_outlines
from app.services.context import Context
from app.store import audit, memories


def set_map(context: Context, upload: Upload) -> Outlines:
    outlines = read_outlines(upload)
    with context.database.writing(lock="map") as connection:
        memories.remember(connection, "map", {"outlines": outlines.model_dump(mode="json")})
        audit.record(connection, context.actor, Action.ADDED, "map", upload.name)
    return outlines


def remove_map(context: Context) -> None:
    with context.database.writing(lock="map") as connection:
        memories.forget(connection, "map", ["outlines"])
        audit.record(connection, context.actor, Action.REMOVED, "map")


def stored_map(context: Context) -> Outlines | None:
    with context.database.connect() as connection:
        found = memories.recall(connection, "map")
    return Outlines.model_validate(found["outlines"]) if found else None


def codes_of_shapes(outlines: Outlines, regions: Iterable[Region]) -> list[str | None]:
    """None where no region, or more than one, is surely meant."""
    return _matched(outlines, tuple(sorted((one.code, one.name) for one in regions)))


@lru_cache(maxsize=8)
def _matched(outlines: Outlines, regions: tuple[tuple[str, str], ...]) -> list[str | None]:
    codes, names = {code for code, _name in regions}, Names((name, code) for code, name in regions)

    def match(texts: tuple[str, ...]) -> str | None:
        # A short text is a code, and as a name would pass for a country's.
        named = {code for text in texts if len(text) > 3 for code in names.sure(text)}
        found = named or codes.intersection(texts)
        found = found.intersection(texts) or found
        return found.pop() if len(found) == 1 else None

    return [match(shape.names) for shape in outlines.shapes]
