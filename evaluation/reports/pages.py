"""HTML pages that need nothing else to be read, and keep users' text as text."""

import base64
from functools import cache
from typing import Any

import jinja2
from markupsafe import Markup


def render_page(template: str, **values: Any) -> bytes:
    page = _environment().get_template(f"{template}.html.j2").render(values)
    return page.encode(errors="replace")


@cache
def _environment() -> jinja2.Environment:
    loader = jinja2.PackageLoader("rppgkit.evaluation.reports")
    environment = jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined
    )
    environment.filters["base64"] = lambda content: base64.b64encode(content).decode()
    # A script or a style sheet of ours goes in as it is, and is no template.
    environment.globals["source"] = lambda name: Markup(loader.get_source(environment, name)[0])
    return environment
