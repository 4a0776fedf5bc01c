"""The manual as a site: sphinx-build -W docs build/site. It needs no network."""

import importlib
import sys
from pathlib import Path

import mortalis

sys.path.insert(0, str(Path(__file__).parent / "_site"))


def computed_attributes(module, class_name):
    """Those with a docstring of their own. The class's docstring describes its fields."""
    members = vars(getattr(importlib.import_module(module), class_name))
    return [
        name
        for name, member in members.items()
        if not name.startswith("_")
        and type(member).__name__ in ("property", "cached_property", "column")
    ]


project = "mortalis"
release = mortalis.__version__

extensions = [
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "catalogue",
    "plain_markdown",
]
templates_path = ["_site/templates"]
exclude_patterns = ["_site"]
myst_heading_anchors = 3

smartquotes = False  # quoted options are to be copied
default_role = "autolink"
autosummary_context = {"computed_attributes": computed_attributes}
suppress_warnings = ["config.cache"]  # which cannot hold that function
autodoc_typehints = "none"  # the docstrings give the types, in words
numpydoc_show_class_members = False  # the template lists them, each with a page

html_theme = "pydata_sphinx_theme"
html_title = "mortalis"
html_show_copyright = False
html_show_sourcelink = False
html_static_path = ["_site/static"]
html_css_files = ["mortalis.css"]
html_sidebars = {"tutorial": [], "catalogue": []}
html_theme_options = {
    "navbar_align": "left",
    "show_toc_level": 2,
    "secondary_sidebar_items": ["page-toc"],
}
