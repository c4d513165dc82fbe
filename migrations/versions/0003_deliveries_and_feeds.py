"""Age bands, overrides of cleaning, withdrawals, remembered layouts and feeds."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.add_column("regions", sa.Column("ages", sa.JSON, nullable=False, server_default="[]"))
    op.add_column("regions", sa.Column("overrides", sa.JSON, nullable=False, server_default="[]"))
    op.add_column("regions", sa.Column("restated_in", sa.Integer, nullable=False, server_default="0"))
    op.add_column("data_versions", sa.Column("tables", sa.JSON, nullable=False, server_default="[]"))
    op.add_column("data_versions", sa.Column("withdraws", sa.Integer))
    op.add_column("data_versions", sa.Column("withdrawn_in", sa.Integer))
    op.create_table(
        "deliveries",
        sa.Column("region_id", sa.Integer, sa.ForeignKey("regions.id"), primary_key=True),
        sa.Column("data_version", sa.Integer, sa.ForeignKey("data_versions.id"), primary_key=True),
        sa.Column("sources", sa.JSON, nullable=False),
        sa.Column("body", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "memories",
        sa.Column("key", sa.Text, primary_key=True),
        sa.Column("value", sa.JSON, nullable=False),
    )
    op.create_table(
        "feeds",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("request", sa.JSON, nullable=False),
        sa.Column("state", sa.JSON, nullable=False),
        sa.Column("due", sa.Double, nullable=False),
        sqlite_autoincrement=True,
    )
