"""Which disease a table is about. Two diseases must never end up in one region."""

from app.domain.diseases import Disease
from app.domain.intake.targets import Role
from app.domain.text import _, quoted
from app.ingest.mapping.shapes import Layout
from app.ingest.regions.places import Place
from app.ingest.vocabulary.column_mapping import ColumnMapping, disease_of
from app.ingest.vocabulary.words import tags_of


def give_diseases(layout: Layout, places: list[Place], given: Disease | None) -> None:
    """A column of diseases comes first, then the user's word, then headers and titles."""
    table = layout.table
    named = {
        one.use.disease: one
        for one, _label in layout.measures
        if isinstance(one.use, ColumnMapping) and one.use.disease
    }
    if len(named) > 1:
        text = _("it holds several diseases, and a region holds one; which column is left out this time?")
        raise table.question(text, "map", {f"{one.name}={Role.IGNORE}": one.name for one in named.values()})
    if not given and (
        foreign := next((one.foreign for one in places if one.foreign and not one.total), None)
    ):
        text = _("there is no preset for {disease}; whose assumptions should stand in?")
        choices = {disease.value: disease.preset.title for disease in Disease}
        raise table.question(text.format(disease=quoted(foreign)), "disease", choices)
    titled = disease_of(tags_of(f"{table.label} {table.title} {table.stem}"))
    for place in places:
        # COVID-19 is the default anyway, and is in the names of many files that hold more.
        place.disease = (
            place.disease
            or given
            or next(iter(named), None)
            or (titled if titled is not Disease.COVID else None)
        )
