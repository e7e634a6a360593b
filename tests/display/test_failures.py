"""Why a goal has no answer, and where a time-out's turns went."""

import pytest
from cons import cons
from kanren import facts

from nomkanren import (
    Atom,
    Lam,
    NomkanrenError,
    Relation,
    SearchLimit,
    appendo,
    atomo,
    coinductive,
    conda,
    conde,
    explain,
    lall,
    membero,
    neqo,
    noto,
    numbero,
    parse,
    relation,
    run,
    tabled,
    unifyo,
    variables,
)
from nomkanren.integers import betweeno, lesso

X, Y = variables("X Y")
KINDS = [relation, relation(compiled=True), tabled, tabled(compiled=True)]


def lines(goal):
    first, *others = explain(goal, timeout=30).splitlines()
    assert first.startswith("no answer")
    return [line.strip() for line in others]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("true", ["true", "true()", "True"])
def test_an_ill_typed_term_comes_to_the_two_types(kind, true):
    @kind
    def typeo(context, term, type_):
        x, (m, n, s, t) = Atom(), variables(4)
        return conde(
            [atomo(term), membero((term, type_), context)],
            [unifyo(term, parse(true)), unifyo(type_, "bool")],
            [unifyo(term, ("succ", m)), unifyo(type_, "nat"), typeo(context, m, "nat")],
            [unifyo((term, type_), (Lam(x, m), ("fun", s, t))), typeo(cons((x, s), context), m, t)],
            [
                unifyo(term, ("app", m, n)),
                typeo(context, m, ("fun", s, type_)),
                typeo(context, n, s),
            ],
        )

    assert lines(typeo([], parse(rf"app(\a. succ(a), {true})"), X))[1:] == [
        f'typeo([], {true}, "nat")',
        'unifyo("nat", "bool") fails',
        'clash: "nat" and "bool" can\'t be made equal',
    ]
    assert explain(typeo([], parse(r"\a. succ(a)"), X)) is None


parent = Relation("parent")
facts(parent, ("a", "b"), ("b", "c"))


@pytest.mark.parametrize(
    ("goal", "ending"),
    [
        (lall(parent("a", X), parent(X, "d")), ['parent("b", "d") fails', "no fact fits"]),
        (lall(numbero(X), membero(X, ["a"])), ["it breaks numbero(X)"]),
        (lall(neqo(X, 1), neqo(X, 2), unifyo(X, 2)), ["it breaks X ≠ 2"]),
        (appendo([1, 2], X, [1, 3]), ["clash: 3 and 2 can't be made equal"]),
        (lall(betweeno(X, 1, 3), lesso(5, X)), ["lesso(5, X) fails", "it breaks X in 1..3"]),
        (noto(membero(1, [1])), ["what it denies has an answer"]),
        (
            conda([unifyo(X, 1), unifyo(X, 2)], [unifyo(X, 2)]),
            ["clash: 1 and 2 can't be made equal"],
        ),
    ],
)
def test_the_reason_names_what_failed(goal, ending):
    assert lines(goal)[-len(ending) :] == ending


def test_a_long_chain_of_calls_is_cut_short():
    text = lines(appendo([*range(2000)], X, [*range(1999), -1]))
    assert len(text) < 20 and "more calls" in text[4] and text[-1].startswith("clash: -1 and 1999")


@pytest.mark.parametrize("kind", [tabled, coinductive])
def test_a_call_that_comes_back_to_itself_is_looked_into_once(kind):
    loopo = kind(lambda x: lall(unifyo(x, 1), loopo(x), unifyo(x, 2)))
    assert lines(loopo(3))[-1] == "clash: 3 and 1 can't be made equal"


def test_one_term_is_no_goal():
    with pytest.raises(NomkanrenError, match="a goal, or two terms"):
        explain(("f", X))


@pytest.mark.parametrize("kind", KINDS)
def test_a_time_out_names_the_busy_relations(kind):
    @kind
    def ping(x):
        return pong(("s", x))

    @kind
    def pong(x):
        return ping(("t", x))

    for search in (lambda: run(1, X, ping(X), timeout=0.2)), lambda: explain(ping(X), timeout=0.2):
        with pytest.raises(SearchLimit) as caught:
            search()
        text = str(caught.value)
        assert "to ping, as in ping(" in text and "to pong, as in pong(" in text and len(text) < 300
