"""Recognises the publishers whose headers need explaining."""

from app.domain.intake.publishers import PUBLISHERS, Publisher
from app.ingest.vocabulary.column_mapping import Mappings, MappingSource, parse_mappings
from app.ingest.vocabulary.words import plain_name


def publisher_of(header: list[str]) -> Publisher | None:
    """The first known publisher whose characteristic columns are all in the header."""
    names = set(map(plain_name, header))
    for publisher in PUBLISHERS:
        if names.issuperset(map(plain_name, publisher.marks.split(", "))):
            return publisher
    return None


def publisher_mappings(header: list[str]) -> Mappings:
    """What the columns hold in the files of this header's publisher; empty if that is unknown."""
    publisher = publisher_of(header)
    if publisher is None or not publisher.mapping:
        return {}
    return parse_mappings(publisher.mapping.split(", "), MappingSource.PUBLISHER)
