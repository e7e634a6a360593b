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
    condu,
    constraint,
    explain,
    findallo,
    lall,
    letreco,
    membero,
    neqo,
    noto,
    numbero,
    open_variables,
    parse,
    relation,
    run,
    tabled,
    unfoldo,
    unifyo,
    var,
    variables,
)
from nomkanren.integers import betweeno, lesso
from tests.checking.models import nato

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
ONES = unfoldo(parse("letrec a = c(1, a) in a"), X)


@tabled(best={"cost": min})
def costo(cost):
    return membero(cost, [1, 2])


@constraint
def eveno(n):
    return None if open_variables(n) else lall() if n % 2 == 0 else conde()


@pytest.mark.parametrize(
    ("goal", "ending"),
    [
        (lall(parent("a", X), parent(X, "d")), ['parent("b", "d") fails', "no fact fits"]),
        (lall(numbero(X), membero(X, ["a"])), ["it breaks numbero(X)"]),
        (lall(neqo(X, 1), neqo(X, 2), unifyo(X, 2)), ["it breaks X ≠ 2"]),
        (appendo([1, 2], X, [1, 3]), ["clash: 3 and 2 can't be made equal"]),
        (lall(betweeno(X, 1, 3), lesso(5, X)), ["lesso(5, X) fails", "it breaks X in 1..3"]),
        (lall(neqo(X, "b"), parent("a", X)), ['it breaks X ≠ "b"']),
        (lall(lesso(X, Y), unifyo(X, Y)), ["it breaks lesso(X, Y)"]),
        (lall(ONES, neqo(Y, 1), unifyo((X, Y), (("c", 1, var()), 1))), ["it breaks Y ≠ 1"]),
        (costo(2), ["the best answer is costo(1)"]),
        (lall(neqo(X, 1), costo(X)), ["it breaks X ≠ 1"]),
        (eveno(3), ["eveno(3) fails"]),
        (letreco(1, X, Y), ["letreco(1, X, Y) fails"]),
        (condu([membero(X, [1, 2]), unifyo(X, 2)]), ["clash: 1 and 2 can't be made equal"]),
        (findallo(X, membero(X, [1, 2]), [1]), ["clash: [1, 2] and [1] can't be made equal"]),
        (unifyo("_v99", 1), ['clash: "_v99" and 1 can\'t be made equal']),
        (neqo(*[("f", Atom())] * 2), ["neqo(f(x), f(x)) fails"]),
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


def test_a_table_with_no_base_case_is_said_to_be_circular():
    loopo = tabled(lambda x: loopo(x))
    assert "comes back to a call that is under way" in lines(loopo(1))[-1]


def test_an_ill_formed_binder_is_named():
    assert "1 is not an atom" in lines(lall(unifyo(X, 1), unifyo(Y, Lam(X, 0))))[-1]


def test_a_time_out_names_a_relation_that_answers_at_every_turn():
    with pytest.raises(SearchLimit, match=r"to nato, as in nato\("):
        run(0, X, nato(X), timeout=0.5)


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
