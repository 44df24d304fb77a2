import sqlalchemy as sa

from app.database.columns import Instant, metadata, owner, required

webhooks = sa.Table(
    "webhooks",
    metadata,
    owner("job_id", "jobs.id"),
    required("url", sa.Text),
    required("body", sa.Text),
    required("attempts", sa.Integer),
    sa.Column("due_at", Instant, index=True),  # Null once delivered or given up.
    sa.Column("delivered_at", Instant),
    sa.Column("last_error", sa.Text),
)
