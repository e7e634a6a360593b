"""The site. In the repository's root, `sphinx-build -c docs . build/site` builds it.

The pages and docstrings are written to be read as plain text, so they have no Sphinx markup. The
functions here add the navigation and the links instead.
"""

import posixpath
import re
import sys
from pathlib import Path

from docutils import nodes
from sphinx import addnodes
from sphinx.util import logging
from sphinx.util.nodes import make_refnode

ROOT = Path(__file__).resolve().parent.parent
sys.path.insert(0, str(ROOT))

project = html_title = "nomkanren"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx.ext.viewcode"]
root_doc = "docs/index"
include_patterns = ["README.md", "docs/**.md", "notebooks/*.ipynb"]
exclude_patterns = [".*", "build", "**/.ipynb_checkpoints"]

myst_heading_anchors = 4
nb_execution_mode = "off"  # The tests check that the saved outputs are current.
smartquotes_action = "D"  # Dashes only, since quotes in our prose are mostly Python's.
nitpicky = True
nitpick_ignore_regex = [("py:(class|exc)", "Exception|OSError")]

add_module_names = False
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # Nearly all would say `Any`.
napoleon_custom_sections = [
    ("Attributes", "params_style"),
    "Python values as terms",
    "Pickling and sharing",
]
napoleon_use_param = False

html_theme = "furo"
html_static_path = html_css_files = ["site.css"]
html_copy_source = html_show_copyright = False


def add_navigation(app, docname, source):
    """Each section of the index becomes a group in the sidebar, of the pages that it lists."""
    if docname == root_doc:
        for section in source[0].split("\n## ")[1:]:
            links = re.findall(r"^- \[(.+)\]\((.+)\)$", section, re.MULTILINE)
            lines = [":hidden:", f":caption: {section.splitlines()[0]}"]
            lines += [f"{title} <{target}>" for title, target in links]
            # At the top, so that the groups are the whole page's and not its last section's.
            title, _, rest = source[0].partition("\n## ")
            source[0] = "\n".join([title, "```{toctree}", *lines, "```", "", f"## {rest}"])


def mark_up_docstring(app, what, name, obj, options, lines):
    """Backquotes mean code, as in Markdown, and a path such as docs/syntax.md is a link."""

    def marked(found):
        if found["code"]:
            return f"``{found['code']}``" + "\\ " * bool(found["plural"]) + found["plural"]
        return f"`{found[0]} </{found[0]}>`__"

    pattern = r"`(?P<code>[^`]+)`(?P<plural>\w*)|\b(docs|examples)/[\w-]+\.(md|py|rules)\b"
    is_example = False
    for place, line in enumerate(lines):
        is_example = bool(line.strip()) and (is_example or line.lstrip().startswith(">>>"))
        if not is_example:
            lines[place] = re.sub(pattern, marked, line)


def link_to_files(app, doctree):
    """A link to a file or folder of the repository that is no page leads to a listing of it."""
    env, docname = app.env, app.env.docname
    kinds = nodes.reference, addnodes.download_reference, addnodes.pending_xref
    for link in list(doctree.findall(lambda node: isinstance(node, kinds))):
        is_markdown = link.get("reftype") == "myst" and not link.get("refdomain")
        target = link["reftarget"] if is_markdown else link.get("refuri", "")
        if not target or not (is_markdown or target.startswith("/")):
            continue
        path, _ = env.relfn2path(target, docname)
        if not (ROOT / path).exists():
            if not is_markdown:  # MyST reports the others.
                logging.getLogger(__name__).warning("no file %s", path, location=link)
            continue
        page = env.path2doc(path)
        if page not in env.found_docs:
            env.metadata[docname].setdefault("listed", []).append(path)
            page = f"source/{path}"
        uri = app.builder.get_relative_uri(docname, page)
        link.replace_self(nodes.reference("", "", *link.children, refuri=uri, internal=True))


def listings(app):
    work = [ROOT / path for data in app.env.metadata.values() for path in data.get("listed", ())]
    done = set()
    for path in work:
        name = path.relative_to(ROOT).as_posix()
        if name in done:
            continue
        done.add(name)
        if path.is_dir():
            inside = [each for each in sorted(path.iterdir()) if is_listed(each)]
            work += inside
            items = [f'<li><a href="{path.name}/{e.name}.html">{e.name}</a></li>' for e in inside]
            body = f"<ul>{''.join(items)}</ul>"
        else:
            text = path.read_text("utf-8", errors="replace")
            language = "python" if path.suffix == ".py" else "text"
            body = app.builder.highlighter.highlight_block(text, language)
        yield f"source/{name}", {"title": name, "body": f"<h1>{name}</h1>{body}"}, "page.html"


def is_listed(path):
    return not path.name.startswith((".", "__pycache__")) and path.suffix != ".pickle"


def link_to_entries(app, doctree, docname):
    """Code such as `unifyo`, `@tabled` or `Answer.goal` leads to that name's reference entry."""
    page, entries = posixpath.basename(docname), app.env.domains["py"].objects
    if page in ("kanren", "other-systems"):  # There, `conde` and `run` are often not ours.
        return
    # Elsewhere, `app(f, x)` and `case` are more often a term than the calculus's function.
    modules = ["nomkanren", "nomkanren.integers"]
    modules += ["nomkanren.calculus"] * (page in ("api", "calculus"))
    for code in list(doctree.findall(nodes.literal)):
        found = re.fullmatch(r"@?([\w.]+)(\(.*\))?", code.astext())
        if not found or not isinstance(code.parent, nodes.paragraph):
            continue
        before = code.previous_sibling()
        if before and re.search(r"kanren's( own)?\s$", before.astext()):
            continue
        endings = found[1], found[1].split(".")[0]  # An attribute is in its class's entry.
        names = [f"{module}.{ending}" for ending in endings for module in modules]
        if entry := next((entries[name] for name in names if name in entries), None):
            link = make_refnode(app.builder, docname, entry.docname, entry.node_id, code.deepcopy())
            code.replace_self(link)


def add_front_door(app, error):
    if not error:
        redirect = f'<!doctype html><meta http-equiv="refresh" content="0; url={root_doc}.html">\n'
        (app.outdir / "index.html").write_text(redirect, "utf-8")


def setup(app):
    app.connect("source-read", add_navigation)
    app.connect("autodoc-process-docstring", mark_up_docstring, priority=100)  # Before napoleon.
    app.connect("doctree-read", link_to_files, priority=100)  # Before files are taken as downloads.
    app.connect("doctree-resolved", link_to_entries)
    app.connect("html-collect-pages", listings)
    app.connect("build-finished", add_front_door)
