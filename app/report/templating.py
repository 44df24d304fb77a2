"""What the reports and the front page share in making HTML."""

import base64
import hashlib
from importlib.resources import files

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined

from app.report.wording import FILTERS


def static(package: str, name: str) -> str:
    return files(package).joinpath("static", name).read_text("utf-8")


def script_source(script: str) -> str:
    """What allows exactly this inline script in a content security policy."""
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"


def environment(package: str) -> Environment:
    """A package's templates, then the reports' for their macros. All they print is escaped."""
    templates = Environment(
        loader=ChoiceLoader([PackageLoader(package), PackageLoader("app.report")]),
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
