import sqlalchemy as sa

from app.database.columns import Instant, key, metadata, required

# Revoked keys stay, so that revoking the last one does not open the service.
api_keys = sa.Table(
    "api_keys",
    metadata,
    key("id", sa.Text),
    required("digest", sa.Text, unique=True),
    required("tenant", sa.Text),
    required("scope", sa.Text),
    required("name", sa.Text),
    required("created_at", Instant),
    sa.Column("revoked_at", Instant),
)
