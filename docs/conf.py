"""Sphinx settings. `scripts/docs` builds the site."""

import re

import symctl

project = "symctl"
release = symctl.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx.ext.mathjax"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
default_role = "code"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_custom_sections = [("Attributes", "params_style")]
html_show_copyright = False
html_sidebars = {"**": ["about.html", "searchfield.html", "navigation.html"]}
html_theme_options = {"page_width": "1150px"}


def keep_formulas_plain(app, what, name, obj, options, lines):
    """Bars and stars in a docstring's prose are mathematics, not reStructuredText."""
    in_example = False
    for index, line in enumerate(lines):
        in_example = bool(line.strip()) and (in_example or line.lstrip().startswith(">>>"))
        if not in_example and not line.lstrip().startswith("**"):
            lines[index] = re.sub(
                r"(`+).*?\1|([|*])|(?<=\w)(_)(?!\w)",
                lambda match: match[0] if match[1] else "\\" + match[0],
                line,
            )


def setup(app):
    app.connect("autodoc-process-docstring", keep_formulas_plain, priority=100)
