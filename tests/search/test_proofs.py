import pickle

import kanren

from nomkanren import (
    Atom,
    Proof,
    answers,
    appendo,
    coinductive,
    conde,
    draw,
    lall,
    noto,
    onceo,
    parse,
    project,
    relation,
    tabled,
    unfoldo,
    unifyo,
    var,
    variables,
)

X, Y = variables("X Y")


def proof_of(*goals):
    return next(answers(X, *goals, proofs=True)).proof


@relation
def nato(n):
    m = var()
    return conde([unifyo(n, 0)], [unifyo(n, ("s", m)), nato(m)])


@tabled
def fibo(n, result):
    p, q = variables(2)
    add = project((p, q), lambda pair: unifyo(result, sum(pair)))
    return lall(fibo(n - 1, p), fibo(n - 2, q), add) if n > 1 else unifyo(result, n)


@coinductive
def bitso(stream):
    head, tail = variables(2)
    return lall(unifyo(stream, ("cons", head, tail)), nato(head), bitso(tail))


def test_each_call_of_the_query_has_a_proof_with_the_answers_values():
    first, second = proof_of(nato(X), kanren.lall(nato(n=0)), noto(nato(1)), unifyo(X, ("s", 0)))
    assert isinstance(first, Proof) and (first.name, first.args) == ("nato", (("s", 0),))
    assert [p.args for p in first.premises] == [(0,)] == [second.args] and first.cycle is None
    assert next(answers(X, nato(X))).proof is None and proof_of(unifyo(X, 1)) == ()


def test_a_goal_that_waited_has_its_premises_where_it_was_written():
    @relation
    def latero(x):
        return lall(project(x, nato), onceo(nato(0)))

    assert repr(proof_of(latero(X), unifyo(X, ("s", 0)))) == (
        "latero(s(0))\n  nato(s(0))\n    nato(0)\n  nato(0)"
    )


def test_a_shared_subproof_is_held_once():
    (top,) = proof_of(fibo(200, X))
    assert top.premises[1] is top.premises[0].premises[0] and top.premises[1].args[0] == 198
    assert repr(proof_of(fibo(4, X))).splitlines() == [
        "fibo(4, 3)",
        "  fibo(3, 2)",
        "    fibo(2, 1)  [1]",
        "      fibo(1, 1)",
        "      fibo(0, 0)",
        "    fibo(1, 1)",
        "  fibo(2, 1)  see [1]",
    ]


def test_a_tabled_answer_with_variables_and_atoms_is_proved_in_its_callers_terms():
    @tabled
    def wrapo(given, x):
        return lall(appendo([], [given], var()), unifyo(x, ("f", var())))

    @relation
    def useo(x):
        return wrapo(Atom(), x)

    first, second = (
        p.premises[0] for p in proof_of(useo(X), useo(Y), unifyo((X, Y), (("f", 1), ("f", 2))))
    )
    assert (first.args[1], second.args[1]) == (("f", 1), ("f", 2)) and first.args[0] != second.args[
        0
    ]
    assert second.premises[0].args[1] == [second.args[0]]


def test_a_cycle_points_to_its_ancestor():
    for goals in [(bitso(X),), (unfoldo(parse("letrec x = cons(0, x) in x"), X), bitso(X))]:
        (top,) = proof_of(*goals)
        assert top.premises[1].cycle is top and top.premises[1].premises == ()
        call = "bitso(letrec x = cons(0, x) in x)"
        assert repr(top) == f"{call}  [1]\n  nato(0)\n  {call}  ↺ [1]"
        assert "↺ [1]" in top._repr_html_() and "dashed" in draw(top).source
        again = pickle.loads(pickle.dumps(top))
        assert again.premises[1].cycle is again


def test_a_deep_proof_builds_prints_and_pickles():
    @relation
    def downo(n):
        return downo(n - 1) if n else lall()

    answer = next(answers(X, downo(50_000), appendo(list(range(3000)), [], X), proofs=True))
    assert "…" in repr(answer.proof) and len(repr(answer.proof)) < 20_000
    assert "⋮" in answer.proof._repr_html_() and draw(answer.proof).source
    proof = pickle.loads(pickle.dumps(answer.proof[0]))
    for _ in range(50_000):
        (proof,) = proof.premises
    assert proof.args == (0,)
