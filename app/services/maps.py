"""The one map of an installation, and which region each of its shapes is."""

from collections import Counter
from collections.abc import Iterable
from functools import lru_cache

from app.domain.audit import Action
from app.domain.intake.imports import Upload
from app.domain.maps import MapShape, Outlines
from app.domain.regions import Region
from app.ingest.regions.names import NameIndex
from app.ingest.regions.outlines import read_outlines
from app.services.context import Context
from app.store import audit, key_value


def set_map(context: Context, upload: Upload) -> Outlines:
    outlines = read_outlines(upload)
    with context.database.writing(lock="map") as connection:
        key_value.remember(connection, "map", {"outlines": outlines.model_dump(mode="json")})
        audit.record(connection, context.actor, Action.ADDED, "map", upload.name)
    return outlines


def remove_map(context: Context) -> None:
    with context.database.writing(lock="map") as connection:
        key_value.forget(connection, "map", ["outlines"])
        audit.record(connection, context.actor, Action.REMOVED, "map")


def stored_map(context: Context) -> Outlines | None:
    with context.database.connect() as connection:
        found = key_value.recall(connection, "map")
    return Outlines.model_validate(found["outlines"]) if found else None


def codes_of_shapes(outlines: Outlines, regions: Iterable[Region]) -> list[str | None]:
    """None unless one region, and only this shape, is surely meant."""
    return _matched(outlines, tuple(sorted((one.code, one.name) for one in regions)))


@lru_cache(maxsize=8)
def _matched(outlines: Outlines, regions: tuple[tuple[str, str], ...]) -> list[str | None]:
    codes, names = {code for code, _name in regions}, NameIndex((name, code) for code, name in regions)

    def sure(texts: Iterable[str]) -> set[str]:
        return {code for text in texts for code in names.sure(text)}

    def match(shape: MapShape) -> str | None:
        # A short text is a code, and as a name would pass for a country's.
        words = [text for text in shape.names if len(text) > 3]
        found = sure(f"{word} {kind}" for word in words for kind in shape.kinds) or sure(words)
        found = found.intersection(shape.names) or found or codes.intersection(shape.names)
        return found.pop() if len(found) == 1 else None

    matched = list(map(match, outlines.shapes))
    uses = Counter(matched)
    return [code if uses[code] == 1 else None for code in matched]
