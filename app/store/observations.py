"""Data versions and the values in them."""

from collections.abc import Sequence
from datetime import UTC, datetime

from sqlalchemy import Connection, insert, select

from app.domain.imports import DataVersion, RegionContent
from app.domain.paging import Page, Paging
from app.domain.regions import Region
from app.domain.series import Series, Source, Vintage
from app.store.queries import every, first, paged
from app.store.regions import id_of
from app.store.tables import data_versions, deliveries, observations


def add_version(
    connection: Connection, files: list[str], contents: list[RegionContent], warnings: list[str]
) -> DataVersion:
    regions = [content.model_dump(mode="json") for content in contents]
    query = insert(data_versions).values(
        created_at=datetime.now(UTC), files=files, regions=regions, warnings=warnings
    )
    return every(connection, query.returning(data_versions), DataVersion)[0]


def version(connection: Connection, number: int) -> DataVersion | None:
    return first(connection, select(data_versions).where(data_versions.c.id == number), DataVersion)


def versions(connection: Connection, paging: Paging) -> Page[DataVersion]:
    return paged(connection, select(data_versions).order_by(data_versions.c.id.desc()), DataVersion, paging)


def add_values(connection: Connection, region: Region, values: Sequence[Vintage]) -> None:
    """Store `values` under the region's data version."""
    shared = {"region_id": connection.scalar(select(id_of(region.code))), "data_version": region.data_version}
    connection.execute(insert(observations), [shared | value._asdict() for value in values])


def vintages(connection: Connection, region: Region) -> list[Vintage]:
    """Every value up to the region's data version, in the order in which they became known."""
    columns = observations.c
    query = (
        select(columns.series, columns.date, columns.known_on, columns.value)
        .where(columns.region_id == id_of(region.code))
        .where(columns.data_version.between(region.restated_in, region.data_version or 0))
        .order_by(columns.known_on, columns.data_version)
    )
    named = {series.value: series for series in Series}
    return [Vintage(named[series], *rest) for series, *rest in connection.execute(query)]


def sources(connection: Connection, region: Region) -> list[Source]:
    """Of the imports up to the region's data version that then stood, the oldest first."""
    newest, withdrawn = region.data_version or 0, data_versions.c.withdrawn_in
    query = (
        select(deliveries.c.sources)
        .join_from(deliveries, data_versions)
        .where(deliveries.c.region_id == id_of(region.code), deliveries.c.data_version <= newest)
        .where(withdrawn.is_(None) | (withdrawn > newest))
        .order_by(deliveries.c.data_version)
    )
    return [Source.model_validate(one) for listed in connection.scalars(query) for one in listed]
