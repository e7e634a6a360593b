"""Each public name has a docstring whose example runs, a line in the index, and an entry."""

import doctest
import inspect
import pydoc
import re
from functools import cached_property
from pathlib import Path
from types import FunctionType, MethodType

import pytest

import nomkanren
from nomkanren import calculus, integers

ROOT = Path(__file__).parent.parent
MODULES = nomkanren, calculus, integers
PUBLIC = {name: module for module in MODULES for name in module.__all__}
DEFINED = property, cached_property, FunctionType, MethodType  # What can have a docstring.
INDEX = (ROOT / "docs" / "api.md").read_text("utf-8")


def own_docstring(thing):
    """A rule must not pass with the docstring of its class. `decompose` has a class to itself."""
    is_inherited = type(thing).__name__ in PUBLIC and "__doc__" not in vars(thing)
    return "" if is_inherited else thing.__doc__ or ""


def documented(name):
    """What carries a name's docstring. A tuple can't have one, so its module speaks for it."""
    thing = getattr(PUBLIC[name], name)
    return PUBLIC[name] if type(thing) is tuple else thing


def index_line(name):
    (line,) = re.findall(rf"^\| `@?{name}\b.*", INDEX, re.MULTILINE)
    return line


def members(name):
    """The public members of a class are those that its line in the index names."""
    is_class = inspect.isclass(getattr(PUBLIC[name], name))
    return re.findall(r"`\.(\w+)", index_line(name)) if is_class else []


def run_examples(text, module):
    names = {name: getattr(each, name) for each in (nomkanren, module) for name in each.__all__}
    examples = doctest.DocTestParser().get_doctest(text, names, module.__name__, None, 0)
    failed, attempted = doctest.DocTestRunner().run(examples)
    assert not failed
    return attempted


@pytest.fixture(autouse=True)
def _in_the_root(monkeypatch):
    monkeypatch.chdir(ROOT)


@pytest.mark.parametrize("module", MODULES, ids=lambda module: module.__name__)
def test_a_modules_examples_print_what_it_says(module):
    assert module.__doc__
    run_examples(module.__doc__, module)


@pytest.mark.parametrize("name", PUBLIC)
def test_help_shows_an_example_that_prints_what_it_says(name):
    text = own_docstring(documented(name))
    assert "Example:" in text and run_examples(text, PUBLIC[name])
    assert text.splitlines()[0] in pydoc.render_doc(documented(name), renderer=pydoc.plaintext)


@pytest.mark.parametrize("name", [name for name in PUBLIC if inspect.isfunction(documented(name))])
def test_a_docstring_names_each_parameter(name):
    prose = documented(name).__doc__.partition("Example:")[0]
    assert set(inspect.signature(documented(name)).parameters) <= set(re.findall(r"\w+", prose))


@pytest.mark.parametrize("name", PUBLIC)
def test_each_member_in_the_index_is_documented_and_its_examples_run(name):
    cls = documented(name)
    for member in members(name):
        found = getattr(cls, member, None)
        if isinstance(found, DEFINED) and found.__doc__:
            run_examples(found.__doc__, PUBLIC[name])
        else:
            assert re.search(rf"^ +(\w+, )*{member}(, \w+)*:", cls.__doc__, re.MULTILINE), member


def test_the_reference_has_an_entry_for_each_name():
    pages = "".join(page.read_text("utf-8") for page in (ROOT / "docs/reference").glob("*.md"))
    entries = set(re.findall(r"^\.\. auto(?!module)\w+:: (\w+)", pages, re.MULTILINE))
    assert entries == {name for name in PUBLIC if not inspect.ismodule(documented(name))}
