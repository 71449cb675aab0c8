"""The HTML templates. This loads nothing heavy, so that a batch's client can use it."""

from functools import cache, partial
from urllib.parse import quote

import jinja2

from vf2spice.version import VERSION


@cache
def template(name: str) -> jinja2.Template:
    """Return a page's template. A user's text in it stays text."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("vf2spice.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["figure"] = lambda value: f"{value:.1e}" if value else "0"
    environment.filters["href"] = partial(quote, safe="")
    return environment.get_template(name, globals={"version": VERSION})
