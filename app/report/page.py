"""Turns a template and its charts into one file that needs no network."""

from collections.abc import Sequence
from importlib.resources import files
from typing import Any

from markupsafe import Markup

from app.report.clock import Clock
from app.report.templating import environment, script_source, static

_SCRIPTS = [
    files("plotly").joinpath("package_data/plotly.min.js").read_text("utf-8"),
    static("app.report", "report.js"),
]

# Only our two scripts run, and the page can reach no address. Plotly sets styles inline.
REPORT_CSP = (
    f"default-src 'none'; script-src {' '.join(map(script_source, _SCRIPTS))}; "
    "style-src 'unsafe-inline'; img-src data: blob:; base-uri 'none'; form-action 'none'"
)

_TEMPLATES = environment("app.report")
_TEMPLATES.globals.update(
    policy=REPORT_CSP,
    style=Markup(static("app.report", "base.css") + static("app.report", "report.css")),
    scripts=[Markup(script) for script in _SCRIPTS],
)


def render(template: str, *, reference: str | None, clocks: Sequence[Clock], **context: Any) -> str:
    axes = [
        {"title": each.title, "steps": each.steps, "instants": each.instants, "ticks": each.ticks()}
        for each in clocks
    ]
    return _TEMPLATES.get_template(template).render(reference=reference, clocks=axes, **context)
