import sqlalchemy as sa

from app.database.columns import Instant, Json, key, metadata, required

portfolios = sa.Table(
    "portfolios",
    metadata,
    key("tenant", sa.Text),
    key("id", sa.Text),
    key("revision", sa.Integer),
    required("created_at", Instant),
    sa.Column("content", Json),  # Null after a deletion, so that no number is used twice.
)
