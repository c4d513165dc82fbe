"""The code and values of a message, beside its English. Earlier rows have none."""

import sqlalchemy as sa
from alembic import op

revision = "0011"
down_revision = "0010"


def upgrade() -> None:
    op.add_column("jobs", sa.Column("error_coded", sa.JSON))
    op.add_column("webhooks", sa.Column("error_coded", sa.JSON))
    op.add_column("events", sa.Column("actor_coded", sa.JSON))
