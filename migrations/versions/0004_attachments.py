"""Inputs that are too large for a job's request."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.create_table(
        "attachments",
        sa.Column("id", sa.Integer, sa.ForeignKey("jobs.id"), primary_key=True),
        sa.Column("body", sa.LargeBinary, nullable=False),
    )
