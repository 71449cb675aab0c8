"""Sphinx's settings for the manual. `make docs` builds it."""

from vf2spice.version import VERSION

project, release = "vf2spice", VERSION
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
html_show_copyright = False
myst_heading_anchors = 3
default_role = "literal"
napoleon_use_ivar = True
autodoc_typehints = "none"
autodoc_member_order = "bysource"
# The highlighter knows no SPICE, and the JSON samples are fragments.
suppress_warnings = ["misc.highlighting_failure"]
