"""Recognises the publishers whose headers need explaining."""

from app.domain.intake.publishers import PUBLISHERS, Publisher
from app.ingest.vocabulary.column_mapping import Mapping, MappingSource, read_mapping
from app.ingest.vocabulary.words import plain


def publisher_of(header: list[str]) -> Publisher | None:
    names = set(map(plain, header))
    return next((one for one in PUBLISHERS if names >= set(map(plain, one.marks.split(", ")))), None)


def publisher_mapping(header: list[str]) -> Mapping:
    publisher = publisher_of(header)
    return (
        read_mapping(publisher.mapping.split(", "), MappingSource.PUBLISHER)
        if publisher and publisher.mapping
        else {}
    )
