"""HTML pages that need nothing else to be read, and keep users' text as text."""

import base64
from typing import Any

import jinja2


def render_page(template: str, **values: Any) -> bytes:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("rppgkit.evaluation.reports"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters["base64"] = lambda content: base64.b64encode(content).decode()
    return environment.get_template(f"{template}.html.j2").render(values).encode(errors="replace")
