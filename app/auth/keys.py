"""API keys. Only a digest is stored; 256 random bits need no slow hash."""

import hashlib
import secrets
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

import sqlalchemy as sa

from app.auth.tables import api_keys
from app.database.columns import utc_now
from app.database.engine import Database

Scope = Literal["read", "write"]

DEFAULT_TENANT = "default"


@dataclass(frozen=True)
class Key:
    id: str
    tenant: str
    scope: Scope
    name: str
    created_at: datetime
    revoked_at: datetime | None


_PUBLIC = [column for column in api_keys.c if column.name != "digest"]


def digest_of(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def create_key(database: Database, *, tenant: str, scope: Scope, name: str) -> tuple[Key, str]:
    """A new key and its secret, which cannot be shown again."""
    key = Key(secrets.token_hex(6), tenant, scope, name, utc_now(), None)
    secret = f"vpp_{key.id}_{secrets.token_hex(32)}"
    with database.write() as connection:
        connection.execute(api_keys.insert().values(digest=digest_of(secret), **vars(key)))
    return key, secret


def list_keys(database: Database) -> list[Key]:
    with database.read() as connection:
        rows = connection.execute(sa.select(*_PUBLIC).order_by(api_keys.c.created_at))
        return [Key(*row) for row in rows]


def revoke_key(database: Database, id_or_secret: str) -> bool:
    """Whether there was such a key."""
    named = (api_keys.c.id == id_or_secret) | (api_keys.c.digest == digest_of(id_or_secret))
    now = sa.literal(utc_now(), api_keys.c.revoked_at.type)
    revoke = api_keys.update().values(revoked_at=sa.func.coalesce(api_keys.c.revoked_at, now))
    with database.write() as connection:
        return connection.execute(revoke.where(named)).rowcount > 0


def any_keys(database: Database) -> bool:
    with database.read() as connection:
        return connection.execute(sa.select(api_keys.c.id).limit(1)).first() is not None


def live_keys(database: Database, digests: list[str]) -> dict[str, Key]:
    query = sa.select(api_keys.c.digest, *_PUBLIC).where(
        api_keys.c.digest.in_(digests), api_keys.c.revoked_at.is_(None)
    )
    with database.read() as connection:
        return {row[0]: Key(*row[1:]) for row in connection.execute(query)}
