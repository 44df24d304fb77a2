"""The operator's settings. Each is read from the environment as `VPP_` and its name."""

import base64
from contextlib import suppress
from typing import Annotated, Literal, Self

from pydantic import (
    BeforeValidator,
    NonNegativeFloat,
    PositiveFloat,
    PositiveInt,
    SecretStr,
    field_validator,
    model_validator,
)
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict
from sqlalchemy import make_url


def _words(value: object) -> object:
    return value.replace(",", " ").lower().split() if isinstance(value, str) else value


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="VPP_", env_ignore_empty=True, frozen=True)

    database_url: SecretStr = SecretStr("sqlite:///vpp.sqlite")
    database_wait_s: NonNegativeFloat = 60
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    metrics_token: SecretStr | None = None

    solver_threads: PositiveInt | None = None
    solver_memory_mb: PositiveInt = 8192
    overrun_grace_s: NonNegativeFloat = 5
    deadline_margin_s: NonNegativeFloat = 30
    max_attempts: PositiveInt = 3
    worker_timeout_s: PositiveFloat = 10
    drain_s: NonNegativeFloat = 5

    webhook_hosts: Annotated[tuple[str, ...], NoDecode, BeforeValidator(_words)] = ()
    webhook_secret: SecretStr | None = None

    max_body_bytes: PositiveInt = 64 * 2**20
    max_steps: PositiveInt = 2016
    max_assets: PositiveInt = 2000
    max_devices: PositiveInt = 100_000
    max_sessions: PositiveInt = 100_000
    max_scenarios: PositiveInt = 5000
    max_samples: PositiveInt = 200_000
    max_size: PositiveInt = 10_000_000
    max_backtest_days: PositiveInt = 3660
    max_queued_jobs: PositiveInt = 1000

    @field_validator("database_url")
    @classmethod
    def _known_database(cls, secret: SecretStr) -> SecretStr:
        scheme, _, rest = secret.get_secret_value().partition("://")
        if scheme in ("postgres", "postgresql", "postgresql+psycopg"):
            url = f"postgresql+psycopg://{rest}"
            with suppress(ValueError):  # Its message could quote the password.
                if make_url(url).database:
                    return SecretStr(url)
        if scheme == "sqlite" and rest.startswith("/") and rest not in ("/", "/:memory:"):
            return secret
        raise ValueError("give sqlite:///FILE or postgresql://USER:PASSWORD@HOST/DATABASE")

    @field_validator("webhook_secret")
    @classmethod
    def _strong_secrets(cls, secrets: SecretStr | None) -> SecretStr | None:
        for secret in secrets.get_secret_value().split(" ") if secrets else ():
            key = base64.b64decode(secret.removeprefix("whsec_"), validate=True)
            if not 24 <= len(key) <= 64:
                raise ValueError("give whsec_ and then 24 to 64 random bytes in base64")
        return secrets

    @model_validator(mode="after")
    def _webhooks_are_signed(self) -> Self:
        if self.webhook_hosts and self.webhook_secret is None:
            raise ValueError("VPP_WEBHOOK_HOSTS needs VPP_WEBHOOK_SECRET")
        return self
