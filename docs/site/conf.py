"""Sphinx's settings for `make docs`. The source is the whole repository, so its links hold."""

import sys
from pathlib import Path

import tavc

sys.path.insert(0, str(Path(__file__).parent))
import interface

project = "tavc"
release = tavc.__version__
root_doc = "README"
include_patterns = ["README.md", "docs/**", "notebooks/*"]
exclude_patterns = [".*", "build", "docs/site", "**/.ipynb_checkpoints"]
templates_path = [str(Path(__file__).parent / "templates")]
extensions = [
    "myst_nb",
    "pages",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "sphinx_design",
    "sphinx-mathjax-offline",
]

myst_enable_extensions = ["dollarmath", "amsmath"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 4
nb_execution_mode = "off"
nb_render_markdown_format = "myst"
highlight_language = "none"
smartquotes = False
suppress_warnings = ["misc.highlighting_failure", "config.cache"]

add_module_names = False
autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
autodoc_typehints = "none"
autosummary_context = {"interface": interface}
default_role = "code"
napoleon_numpy_docstring = False
toc_object_entries_show_parents = "hide"

html_theme = "pydata_sphinx_theme"
html_title = "tavc"
html_static_path = ["static"]
html_css_files = ["site.css"]
html_copy_source = False
html_show_copyright = False
html_use_index = False
html_domain_indices = False
html_sidebars = {"README": [], "docs/background": [], "docs/architecture": []}
html_theme_options = {
    "header_links_before_dropdown": 7,
    "navbar_align": "left",
    "secondary_sidebar_items": ["page-toc"],
    "show_toc_level": 2,
}
