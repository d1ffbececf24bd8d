"""Builds these pages into a site that needs no network: make docs."""

import re
from pathlib import Path

import volexplore

ROOT = Path(__file__).resolve().parents[1]

project = "volexplore"
release = volexplore.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_heading_anchors = 3
default_role = "literal"
smartquotes_action = "D"  # dashes only: the docstrings quote values that are to be typed
highlight_language = "none"

autodoc_default_options = {"members": True, "exclude-members": "staticMetaObject"}
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings give the types, with shapes and units
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"volexplore {release}"
html_static_path = ["style"]
html_css_files = ["manual.css"]
html_copy_source = False
html_show_copyright = False

# Users are handed these, and never construct them.
_HANDED_OUT = ("Exploration", "Recipe", "Block", "Grid")


def adapt_links(app, page, source):
    """The pages also read well in the repository, where links may lead out of this folder."""
    if page == "contributing":
        text = (ROOT / "CONTRIBUTING.md").read_text("utf-8")
        source[0] = re.sub(r"\]\((?!#|\w+:)", "](../", text).replace("](../docs/", "](")
    text = source[0].replace("](../CONTRIBUTING.md", "](contributing.md")
    source[0] = re.sub(r"\[([^]]+)\]\(\.\./([^)]+)\)", _as_path, text)


def _as_path(link):
    words, path = link.groups()
    return f"`{path}`" if path.endswith(words.strip("`")) else f"{words} (`{path}`)"


def hide_private_constructors(app, kind, name, thing, options, signature, returned):
    return ("", None) if kind == "class" and thing.__name__ in _HANDED_OUT else None


def skip_routing_methods(app, kind, name, thing, skip, options):
    """scikit-learn adds these to every estimator."""
    return True if re.fullmatch(r"set_\w+_request", name) else None


def keep_summaries_whole(app, kind, name, thing, options, lines):
    """Napoleon takes all before an attribute's first colon for its type, so give it an empty one."""
    if kind in ("property", "attribute", "data") and lines and lines[0]:
        lines[0] = f": {lines[0]}"


def setup(app):
    app.connect("source-read", adapt_links)
    app.connect("autodoc-process-signature", hide_private_constructors)
    app.connect("autodoc-process-docstring", keep_summaries_whole, priority=100)
    app.connect("autodoc-skip-member", skip_routing_methods)
