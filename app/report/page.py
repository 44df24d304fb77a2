"""Turns a template and its charts into one file that needs no network."""

import base64
import hashlib
from collections.abc import Sequence
from importlib.resources import files
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from app.report.clock import Clock
from app.report.wording import FILTERS

STYLE = files("app.report").joinpath("static/base.css").read_text("utf-8")
_SCRIPTS = [
    files("plotly").joinpath("package_data/plotly.min.js").read_text("utf-8"),
    files("app.report").joinpath("static/report.js").read_text("utf-8"),
]


def _source(script: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"


# Only our two scripts run, and the page can reach no address. Plotly sets styles inline.
REPORT_CSP = (
    f"default-src 'none'; script-src {' '.join(map(_source, _SCRIPTS))}; "
    "style-src 'unsafe-inline'; img-src data: blob:; base-uri 'none'; form-action 'none'"
)


def environment(package: str) -> Environment:
    """The templates of a package. Whatever they print is escaped."""
    templates = Environment(
        loader=PackageLoader(package),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters.update(FILTERS)
    templates.policies["json.dumps_kwargs"] = {
        "separators": (",", ":"),
        "allow_nan": False,
        "default": vars,
    }
    return templates


_TEMPLATES = environment("app.report")
_TEMPLATES.globals.update(
    policy=REPORT_CSP,
    style=Markup(STYLE + files("app.report").joinpath("static/report.css").read_text("utf-8")),
    scripts=[Markup(script) for script in _SCRIPTS],
)


def render(template: str, *, reference: str | None, clocks: Sequence[Clock], **context: Any) -> str:
    axes = [
        {"title": each.title, "steps": each.steps, "instants": each.instants, "ticks": each.ticks()}
        for each in clocks
    ]
    return _TEMPLATES.get_template(template).render(reference=reference, clocks=axes, **context)
