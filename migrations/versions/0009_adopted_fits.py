"""Fits of the workbench that have become a region's settings."""

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0007"


def upgrade() -> None:
    op.add_column("regions", sa.Column("adopted", sa.JSON, nullable=False, server_default="[]"))
