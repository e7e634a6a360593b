import shutil
from xml.etree import ElementTree

import pytest

from nomkanren import (
    Atom,
    Lam,
    Letrec,
    NomkanrenError,
    answers,
    draw,
    explain,
    parse,
    unifiers,
    var,
)
from tests.building import doubled, names, tower
from tests.generators import random_problem, seeded

a = Atom("a")
HOSTILE = '<b onclick="x">&amp;\\N'


def visible(html):
    return "".join(ElementTree.fromstring(html.replace("&emsp;", " ")).itertext())


def test_html_is_in_the_papers_notation():
    term = parse(r"letrec a = f(b, (a b)*X) in \c. a")
    assert visible(term._repr_html_()) == "letrec a.(f b (a b)·X) in λc. a"
    assert visible(a._repr_html_()) == "a"
    (unifier,) = unifiers(parse(r"\a. X"), parse(r"\b. Y"))
    assert visible(unifier._repr_html_()) == "X = (a b)·Y, a # Y"


def test_users_text_stays_text_in_html():
    html = Lam(Atom(HOSTILE), (HOSTILE, var(HOSTILE), {HOSTILE: 1}))._repr_html_()
    assert "<b " not in html and visible(html).count("<b onclick") == 4


@pytest.mark.parametrize("term", [doubled(a, 300), list(range(9000)), "s" * 10**6])
def test_large_terms_are_abbreviated(term):
    assert len(visible(next(answers(Lam(a, term)))._repr_html_())) < 5000
    assert len(draw(Lam(a, term)).source) < 100_000


def test_a_picture_has_the_terms_cycles_and_sharing():
    source = draw(parse("letrec x = f(x, y, y); y = g(1) in x")).source
    edges = [line.split()[:3:2] for line in source.splitlines() if "->" in line]
    assert any(start == end for start, end in edges) and source.count('= g"') == 1


def test_users_text_stays_text_in_dot():
    source = draw((HOSTILE, 1)).source
    assert 'label="<b onclick=\\"x\\">&amp;amp;\\\\N"' in source


@pytest.mark.skipif(not shutil.which("dot"), reason="needs Graphviz")
def test_dot_renders_users_text_as_it_is():
    svg = ElementTree.fromstring(draw((HOSTILE, 1)).pipe(format="svg"))
    assert HOSTILE in "".join(svg.itertext())


def test_a_missing_dot_is_explained(monkeypatch):
    monkeypatch.setenv("PATH", "")
    with pytest.raises(NomkanrenError, match="install Graphviz"):
        draw(a).pipe(format="svg")
    assert "install Graphviz" in draw(a)._repr_mimebundle_()["text/plain"]


@pytest.mark.parametrize(
    ("left", "right", "reason"),
    [
        ("f(1, g(a))", "f(1, h(a))", "clash: g(a) and h(a)"),
        ("f(X, X)", "f(1, 2)", "clash: X (which is 1) and 2"),
        ("f(a)", "f(a, b)", "number of arguments"),
        (r"\a. \b. a", r"\c. \d. d", "rename the right one to b"),
        (r"\a. X", r"\b. f(a)", "not fresh: a is free in f(a)"),
        (r"f(\a. X, Y)", r"f(\b. Y, g(a))", "not fresh: a is free in g(a)"),
        ("f(X, Y)", "f(g(Y), h(X))", "cycle: Y occurs in h(X)"),
        ("letrec a = 0 in X", "letrec in X", "numbers of bindings, 1 and 0"),
        (
            "letrec a = X; b = f(1) in 0",
            "letrec c = 2; d = g(1) in 0",
            "binding b = f(1) fits none",
        ),
        ("letrec a=1; b=1; c=X in 0", "letrec a=1; b=2; c=2 in 0", "b = 1 fits only"),
        ("letrec a = 1; b = 2 in a", "letrec c = 1; d = 2 in d", "pairing of a with d"),
        ("letrec a = X; b = X in 0", "letrec c = 1; d = 2 in 0", "every other pairing fails"),
        ("letrec $E in 1", "letrec a = 0 in 2", "EnvVars"),
    ],
)
def test_explain_names_the_cause_in_the_users_terms(left, right, reason):
    assert reason in explain(parse(left), parse(right))


@seeded(300)
def test_there_is_an_explanation_exactly_when_there_is_no_unifier(rng):
    s, t = random_problem(rng)
    assert (explain(s, t) is None) == any(unifiers(s, t))


def test_explanations_of_large_terms_are_short():
    deep = [tower(leaf, 5000, lambda t, _: Lam(a, t)) for leaf in (1, 2)]
    wide = [Letrec(zip(names("a", 500), range(start, 999)), 0) for start in (0, 1)]
    assert explain(*deep) == "clash: 1 and 2 can't be made equal" and len(explain(*wide)) < 500
