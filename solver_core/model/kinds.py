"""Each kind's rows. Its `model.py` defines `add(model, units)`."""

from solver_core.assets.context import AssetBuilder
from solver_core.assets.contribution import Contribution
from solver_core.schema.portfolio import KINDS, Portfolio

_MODELS = {kind.name: kind.load("model") for kind in KINDS}


def add_assets(
    model: AssetBuilder, portfolio: Portfolio
) -> tuple[list[Contribution], list[Contribution]]:
    """The kinds that inject power, and the others, which come last since they are fed by those."""
    present = portfolio.by_kind
    for kind, units in sorted(present, key=lambda each: not each[0].electric):
        model.dimension(kind.name, (unit.id for unit in units))
        model.parts.append(_MODELS[kind.name].add(model, units))
    for part in model.parts:
        if part.finish:
            part.finish()
    electric = sum(kind.electric for kind, _ in present)
    return model.parts[:electric], model.parts[electric:]
