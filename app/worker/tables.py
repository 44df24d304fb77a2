import sqlalchemy as sa

from app.database.columns import Instant, key, metadata, required

workers = sa.Table(
    "workers",
    metadata,
    key("id", sa.Text),
    required("host", sa.Text),
    required("pid", sa.Integer),
    required("ready", sa.Boolean),
    required("seen_at", Instant),
)
