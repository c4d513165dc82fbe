import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from sqlalchemy import insert
from sqlalchemy.exc import IntegrityError

from app.domain.errors import UnavailableError
from app.domain.paging import Paging
from app.services.comparisons import list_saved
from app.services.context import Context
from app.services.forecasts import standing_of
from app.services.regions import find_region
from app.settings import Settings
from app.store.tables import metadata, observations
from tests.support import day, free_port, store, work

ADDED_COLUMNS = {
    "regions": ("ages", "overrides", "restated_in"),
    "data_versions": ("tables", "withdraws", "withdrawn_in"),
}


def test_the_migrations_build_the_declared_tables(each_context):
    with each_context.database.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []


def test_references_are_enforced_after_a_migration(each_context):
    orphan = {
        "region_id": 9,
        "known_on": day(0),
        "data_version": 9,
        "series": "cases",
        "date": day(0),
        "value": 1,
    }
    with pytest.raises(IntegrityError), each_context.database.writing() as connection:
        connection.execute(insert(observations).values(orphan))


def test_a_database_from_a_newer_release_is_refused(each_context):
    with each_context.database.writing() as connection:
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(UnavailableError, match="newer release"):
        Context.open(each_context.settings)


@pytest.mark.parametrize("url", ["postgresql://test:secret@127.0.0.1:{port}/none", "nonsense"])
def test_an_unusable_database_is_named_without_its_password(tmp_path, url):
    with pytest.raises(UnavailableError, match=r"(?i)database") as refusal:
        Context.open(Settings(home=tmp_path, database_url=url.format(port=free_port())))
    assert "secret" not in str(refusal.value)


def test_a_database_of_the_first_schema_keeps_its_data_and_runs(each_context):
    store(each_context)
    work(each_context)
    before = standing_of(each_context, find_region(each_context, "north"))
    with each_context.database.writing() as connection:
        for table in ("saved_comparisons", "deliveries", "memories", "feeds", "attachments"):
            connection.exec_driver_sql(f"DROP TABLE {table}")
        for table, columns in ADDED_COLUMNS.items():
            for column in columns:
                connection.exec_driver_sql(f"ALTER TABLE {table} DROP COLUMN {column}")
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = '0001'")
    migrated = Context.open(each_context.settings)
    assert standing_of(migrated, find_region(migrated, "north")) == before
    assert list_saved(migrated, Paging(1)).total == 0
    migrated.database.engine.dispose()


def test_a_damaged_file_is_named_and_left_alone(tmp_path):
    (tmp_path / "epihorizon.sqlite").write_text("not a database, but somebody's notes")
    with pytest.raises(UnavailableError, match="not a database"):
        Context.open(Settings(home=tmp_path))
    assert (tmp_path / "epihorizon.sqlite").read_text().endswith("notes")
