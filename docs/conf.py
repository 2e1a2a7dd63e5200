"""Sphinx's settings. The site loads nothing from the network, neither when it is built nor when it is read."""

from importlib import metadata

project = html_title = "Collocation Explorer"
release = metadata.version("collocation-explorer")

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
# Links to headings are written as in plain Markdown.
myst_heading_anchors = 3
# Quotes stay as they are typed. Only dashes are set.
smartquotes_action = "D"

default_role = "literal"
autodoc_member_order = "bysource"
# The docstrings give the types.
autodoc_typehints = "none"
autodoc_preserve_defaults = True
napoleon_use_rtype = False
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_show_copyright = html_copy_source = False
html_static_path = ["site.css"]
html_css_files = ["site.css"]
