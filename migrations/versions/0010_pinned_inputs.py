"""Every state of every region is kept, so that a job can name all of its inputs by one number."""

import sqlalchemy as sa
from alembic import op

revision = "0010"
down_revision = "0009"


def upgrade() -> None:
    states = op.create_table(
        "region_states",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("region_id", sa.Integer, sa.ForeignKey("regions.id"), nullable=False),
        sa.Column("state", sa.JSON, nullable=False),
        sqlite_autoincrement=True,
    )
    op.create_index("region_states_by_region", "region_states", ["region_id", "id"])
    op.add_column("regions", sa.Column("peers_changed_in", sa.Integer, nullable=False, server_default="0"))
    op.add_column("jobs", sa.Column("inputs_version", sa.Integer))
    op.add_column("jobs", sa.Column("repeats", sa.Integer))
    op.add_column("jobs", sa.Column("due", sa.Double, nullable=False, server_default="0"))
    op.add_column("runs", sa.Column("source_digest", sa.Text))
    op.add_column("runs", sa.Column("inputs_version", sa.Integer, nullable=False, server_default="0"))
    op.add_column("runs", sa.Column("repeats", sa.Integer))
    op.drop_index("runs_by_region", "runs")
    op.create_index("runs_by_region", "runs", ["region_id", "revision", "standard", "inputs_version", "id"])
    _keep_present_states(states)
    # Jobs that have not ended take the regions as they are at the upgrade.
    op.execute(
        "UPDATE jobs SET inputs_version = (SELECT coalesce(max(id), 0) FROM region_states) "
        "WHERE status IN ('queued', 'running')"
    )


def _keep_present_states(states: sa.Table) -> None:
    connection = op.get_bind()
    regions = sa.Table("regions", sa.MetaData(), autoload_with=connection, resolve_fks=False)
    rows = []
    for region in connection.execute(sa.select(regions).order_by(regions.c.id)).mappings():
        state = {name: value for name, value in region.items() if name not in ("id", "peers_changed_in")}
        state["data_end"] = region["data_end"] and region["data_end"].isoformat()
        rows.append({"region_id": region["id"], "state": state})
    if rows:
        connection.execute(sa.insert(states), rows)
