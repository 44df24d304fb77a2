"""How scenarios are drawn around the forecasts."""

from typing import Annotated

from pydantic import Field

from solver_core.schema.base import Schema


class Uncertainty(Schema):
    samples: Annotated[int, Field(strict=True, ge=1)] = 10_000
    scenarios: Annotated[int, Field(strict=True, ge=1)] = 200
    seed: Annotated[int, Field(strict=True, ge=0, lt=2**32)] | None = None
