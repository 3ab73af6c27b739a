"""Sphinx's settings. The pages stay plain Markdown, so what only the site needs is added here."""

import importlib
import inspect
import re
import shutil
from pathlib import Path
from typing import Any

from gnuradio import cmf
from sphinx.application import Sphinx

project = "gr-cmf"
release = cmf.__version__
html_title = f"gr-cmf {release}"
html_theme = "furo"
html_show_copyright = False

root_doc = "README"
include_patterns = ["README.md", "docs/*.md"]
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx-mathjax-offline"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
myst_dmath_allow_digits = myst_dmath_allow_space = False  # Prices and shell variables stay text.

default_role = "py:obj"
add_module_names = False
autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
autodoc_typehints = "none"
toc_object_entries_show_parents = "hide"

_PROMISED = Path(__file__).parents[1] / "tests" / "public_names.txt"


def _contents(readme: str) -> str:
    """The sidebar lists the pages as the README's table does."""
    pages = re.findall(r"^\| \[([^]]+)\]\((docs/[\w-]+)\.md\) \|", readme, re.MULTILINE)
    entries = "\n".join(f"{title} <{page}>" for title, page in pages)
    return f"\n```{{toctree}}\n:hidden:\n\n{entries}\n```\n"


def _reference(section: re.Match[str]) -> str:
    """A module's section, followed by the docstrings of its public names."""
    module = importlib.import_module(section[1])
    prefix = re.escape(module.__name__.removeprefix("gnuradio."))
    promised = _PROMISED.read_text()
    lines = [f".. py:module:: {module.__name__}"]
    for name in sorted(set(re.findall(rf"^{prefix}\.(\w+)$", promised, re.MULTILINE))):
        thing = getattr(module, name)
        if inspect.isclass(thing):
            members = re.findall(rf"^{prefix}\.{name}\.(\w+)$", promised, re.MULTILINE)
            lines += [f".. autoclass:: {name}"]
            if members:
                lines[-1] += f"\n   :members: {', '.join(dict.fromkeys(members))}"
        elif callable(thing):
            lines += [f".. autofunction:: {name}"]
        elif not inspect.ismodule(thing):
            shown = tuple(thing) if isinstance(thing, dict) else thing
            lines += [f".. py:data:: {name}\n\n   ``{shown!r}``"]
    return section[0] + "\n```{eval-rst}\n" + "\n\n".join(lines) + "\n```\n\n"


def _complete_page(app: Sphinx, name: str, source: list[str]) -> None:
    # A link that shows a file's name gets that page's title instead.
    source[0] = re.sub(r"\[[\w/-]+\.md\]\(", "[](", source[0])
    if name == root_doc:
        source[0] += _contents(source[0])
    elif name == "docs/api":
        source[0] = re.sub(r"(?ms)^## `([\w.]+)`$.*?(?=^## |\Z)", _reference, source[0])


def _escape_magnitudes(app: Sphinx, *details: object) -> None:
    """reStructuredText would take |h| in prose for the name of a substitution."""
    lines = details[-1]
    assert isinstance(lines, list)
    for index, line in enumerate(lines):
        if "\\" not in line and not line.lstrip().startswith((">>>", "...")):
            lines[index] = re.sub(r"(``.*?``)|(?<![^\s(])\|(?=\S)", lambda m: m[1] or r"\|", line)


def _skip_tuple_fields(app: Sphinx, what: str, name: str, member: object, *_: object) -> Any:
    return (member.__doc__ or "").startswith("Alias for field") or None  # None: as usual.


def _add_index(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        shutil.copyfile(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app: Sphinx) -> None:
    app.connect("source-read", _complete_page)
    app.connect("autodoc-process-docstring", _escape_magnitudes)
    app.connect("autodoc-skip-member", _skip_tuple_fields)
    app.connect("build-finished", _add_index)
