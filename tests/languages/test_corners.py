"""Languages where names are unknown, grammars are ambiguous, or terms are large."""

import gc
import pickle
import weakref
from dataclasses import dataclass

import pytest

from nomkanren import (
    Lam,
    Language,
    Letrec,
    NomkanrenError,
    ParseError,
    Rule,
    alpha_eq,
    answers,
    atomo,
    atoms,
    bisimilar,
    canonical,
    conde,
    constraint,
    counterexamples,
    explain,
    findallo,
    free_atoms,
    has_garbage,
    matches,
    matcho,
    membero,
    minimize,
    noto,
    open_variables,
    parse,
    remove_garbage,
    replaceo,
    rewrites,
    run,
    substitute,
    unifyo,
    var,
    variables,
)
from nomkanren.languages.matching import Matcher
from tests.languages.test_against_models import classes

B, K, X, Y, Z = variables("B K X Y Z")
a, b, c, y, zero = atoms("a b c y zero")
LAMBDAS = "Id ::= \\x. x\nC ::= □ | \\x. C"
NUMBERS = "Z ::= zero | s(Z)\n"


def nested(count, leaf, symbol="f"):
    for _ in range(count):
        leaf = symbol, leaf
    return leaf


@pytest.fixture
def at_most(monkeypatch):
    """Limits how many steps the matcher takes."""

    def limit(count):
        steps, step = iter(range(count)), Matcher._step

        def counted(*arguments):
            assert next(steps, None) is not None
            return step(*arguments)

        monkeypatch.setattr(Matcher, "_step", counted)

    return limit


@pytest.mark.parametrize("text", [r"\y. letrec B = a in 1", r"\y. letrec (y b)*B = a in 1"])
def test_replacing_goes_under_an_unknown_binder_inside_a_renamed_one(text):
    goals = [replaceo(parse(text), a, X, Y), unifyo(B, c), unifyo(X, 1)]
    assert classes(run(0, Y, *goals)) == classes([parse(r"\y. letrec c = 1 in 1")])


def test_replacing_backwards_goes_under_a_permuted_unknown_binder():
    goals = [unifyo(Z, parse("letrec B = 2 in 2")), replaceo(X, a, 1, parse("(a b)*Z"))]
    assert classes(run(0, X, *goals, unifyo(B, c))) == classes([parse("letrec c = 2 in 2")])


@pytest.mark.parametrize(
    ("rules", "text", "results"),
    [
        (NUMBERS + r"f(\A. Z) -> Z", r"f(\y. s(y))", []),
        (NUMBERS + r"f(\A. Z) -> Z", r"f(\y. s(zero))", ["s(zero)"]),
        ("T ::= a\n" r"g(\a. T, \B. Z) => T", r"g(\b. a, \c. 1)", ["a"]),
        ("T ::= a\n" r"g(\a. T, \B. Z) => T", r"g(\b. b, \c. 1)", []),
        ("T ::= a\n" r"g(\a. \B. T) => T", r"g(\b. \c. a)", ["a"]),
        ("T ::= a\n" r"g(\B. T) => \a. T", r"g(\c. a)", [r"\b. a"]),
        ("V ::= □\nletrec $V[x, M] in x => M if $V # M", "letrec a = a in a", []),
        ("V ::= □\nletrec $V[x, M] in x => M if $V # M", "letrec a = b; b = a in a", []),
        ("V ::= □\nletrec $V[x, M] in x => M if $V # M", "letrec a = b; b = 1 in a", ["1"]),
        ("V ::= □\n" r"letrec $V[x, M] in \B. x => M if $V # M", r"letrec a = a in \b. a", []),
        (r"g(\x. M, M{x := 1}) => 0", r"g(\a. f(a, b), f(1, b))", ["0"]),
        (r"g(\x. M, M{x := 1}) => 0", r"g(\a. f(a, b), f(a, b))", []),
        ("K ::= □ | f(K)\nK[X] => X if K ≠ □", "f(f(1))", ["f(1)", "1"]),
        ("K ::= □ | f(K)\n" r"g(K[X], \B. 1) => X if K ≠ □", r"g(f(1), \a. 1)", ["1"]),
        ("f(letrec $_ in 1) -> letrec $_ in 2", "f(letrec a = 1 in 1)", ["letrec a = 1 in 2"]),
    ],
)
def test_a_rule_takes_just_these_steps(rules, text, results):
    assert classes(rewrites(Language(rules), parse(text))) == classes(map(parse, results))


def test_a_match_names_a_binder_so_that_what_waits_on_it_holds():
    (match,) = matches(Language(NUMBERS).parse("letrec $E in Z"), parse("letrec y = 1 in y"))
    assert list(match.values()) == [((zero, 1),), zero]
    never = constraint(lambda x: None if open_variables(x) else unifyo(0, 1))
    assert not list(rewrites(Rule(Lam(B, X), X, where=never(B)), Lam(a, 1)))


def test_a_class_test_sees_which_atoms_an_unknown_name_cannot_be():
    pattern, outer = Language(LAMBDAS).parse("C[Id]"), parse(r"\y z. y")
    assert not list(matches(pattern, outer)) and not list(answers(0, matcho(pattern, outer)))
    assert run(0, 0, noto(unifyo(pattern, outer))) == (0,)
    plugged = Language("A ::= □ | letrec x = x in A").plugo("A", K, X, parse("letrec a = Z in y"))
    assert [len(list(answers(K, plugged, unifyo(Z, atom)))) for atom in (y, a)] == [1, 2]
    assert run(0, 0, Language(LAMBDAS).termo("Id", Lam(B, B))) == (0,)


def test_a_context_takes_the_name_that_an_unknown_binder_gets_later():
    plugo = Language(LAMBDAS).plugo
    found = run(0, Y, plugo("C", K, X, Lam(B, 2)), plugo("C", K, ("g", X), Y), unifyo(B, a))
    assert set(found) == {Lam(a, ("g", 2)), ("g", Lam(a, 2))}


@pytest.mark.parametrize(
    "grammar",
    ["T ::= A[T] | 1", "T ::= A[1] | A[T] | 2", "T ::= A[U] | A[V]\nU ::= A[T]\nV ::= 1"],
)
def test_a_class_that_comes_back_to_itself_generates_its_other_forms_once(grammar):
    found = run(4, X, Language(grammar + "\nA ::= □ | g(A)").termo("T", X))
    assert found.count(1) == 1 and ("g", 1) in found and found.count(2) == ("2" in grammar)


@pytest.mark.parametrize("more", ["", r", \x. A, \x. B"])
def test_a_rule_that_would_replace_what_is_no_atom_is_an_error(more):
    term = substitute({var("A"): 0, B: 0}, parse(f"f(a, 2{more})"))
    with pytest.raises(NomkanrenError, match="rule r: 2 stands in the place of an atom"):
        list(rewrites(Language(f"r: f(M, X{more}) => M{{X := 1}}"), term))


def test_findallo_works_out_its_template_in_each_answer():
    value = Language(LAMBDAS).parse("Id")
    goal = findallo(value, membero(value, [Lam(a, a), 1]), Y)
    assert run(0, Y, goal, unifyo(var("Id"), 1)) == ([Lam(a, a)],)
    (answer,) = answers(X, findallo(parse("Y{a := 1}"), membero(Y, [a, b]), X))
    assert answer.value == [1, b] and not answer.delayed
    assert run(0, 0, findallo(X, unifyo(X, 1), [parse("a{a := 1}")])) == (0,)


def test_each_function_takes_a_substitution_for_its_result():
    one, waiting = parse("a{a := 1}"), parse("Y{a := b}")
    assert canonical(one) == minimize(one) == 1 and bisimilar(one, 1) and not free_atoms(one)
    assert has_garbage(Letrec({a: 2}, one)) and not has_garbage(one)
    assert remove_garbage(Letrec({a: 2}, one)) == 1 and free_atoms(waiting) == {b}
    assert run(0, waiting, unifyo(Y, a)) == (b,) == (next(answers(waiting, unifyo(Y, a))).value,)
    assert next(counterexamples(waiting, unifyo(Y, a), unifyo(0, 1))).value == b
    with pytest.raises(NomkanrenError, match="waits for a variable"):
        has_garbage(Letrec({a: 2}, waiting))


def test_a_large_term_is_not_remembered_past_a_change_or_its_last_use():
    @dataclass(frozen=True)
    class Box:
        items: tuple

    one, big, box = parse("a{a := 1}"), ("g", [0], *range(60)), Box(tuple(range(60)))
    assert run(0, X, unifyo(X, big)) == (big,) and unifyo(X, box)
    big[1][0] = one
    assert run(0, X, unifyo(X, big))[0][1] == [1]
    box = weakref.ref(box)
    gc.collect()
    assert box() is None


def test_replacing_ends_where_a_term_and_its_result_hold_each_other():
    assert run(0, X, replaceo(("f", ("g", X)), a, 1, ("f", X))) == ()
    assert run(0, X, replaceo(("f", X), a, 1, Y), replaceo(("f", Y), a, 1, X)) == ()
    assert run(0, X, replaceo(Lam(b, X), a, 1, Y), replaceo(Lam(c, Y), a, 1, X)) == ()
    later = replaceo(X, a, 1, Y), replaceo(Z, a, 1, K), unifyo((X, Z), (("f", K), ("f", Y)))
    assert run(0, X, *later) == ()
    (answer,) = answers(X, replaceo(("f", X), a, 1, ("f", ("g", X))))
    assert answer.delayed == (("replaceo", X, a, 1, ("g", X)),)
    found = list(answers(X, replaceo(X, a, 1, ("g", Y)), replaceo(Y, a, 1, ("g", X))))
    assert found and all(each.delayed for each in found)


@pytest.mark.parametrize("atom", [a, B])
def test_replacing_in_an_open_term_keeps_its_sharing_and_takes_any_depth(atom):
    shared, expected = X, 1
    for _ in range(40):
        shared, expected = Lam(b, ("f", shared, shared)), Lam(b, ("f", expected, expected))
    for term, result in ((shared, expected), (nested(5000, X), nested(5000, 1))):
        (found,) = run(0, Y, replaceo(term, atom, 1, Y), unifyo((X, B), (a, a)))
        assert alpha_eq(found, result)


def test_classes_that_lead_to_each_other_at_one_node_are_decided_together(at_most):
    at_most(5000)
    forms = " | ".join(f"K[T{'a' * n}]" for n in range(12))
    clique = "".join(f"T{'a' * n} ::= {forms} | 1\n" for n in range(12))
    line = "".join(f"T{'a' * n} ::= K[T{'a' * (n + 1)}]\n" for n in range(300))
    for grammar in (clique, line + f"T{'a' * 300} ::= 1\n"):
        language = pickle.loads(pickle.dumps(Language(grammar + "K ::= □ | f(K)")))
        assert [run(0, 0, language.termo("T", t)) for t in (("f", 1), 2)] == [(0,), ()]


@pytest.mark.parametrize(
    "grammar",
    [
        "T ::= Atom | f(T) | f(f(T))",
        "T ::= Atom | f(T) | f(U)\nU ::= Number | f(T) | f(U)",
    ],
)
def test_an_ambiguous_grammar_does_not_branch_along_known_structure(grammar, at_most):
    at_most(100_000)
    termo = Language(grammar).termo
    assert run(1, X, termo("T", nested(30, X), scope=[a]), unifyo(X, a)) == (a,)


@pytest.mark.parametrize(
    "link", ["v{0} = f(v{1}, v{1})", "v{0} = f(p{0}, q{0}); p{0} = v{1}; q{0} = v{1}"]
)
def test_a_forms_chain_is_not_followed_along_each_way(link, at_most):
    at_most(100_000)
    termo = Language(
        "T ::= letrec $A[x, 1]; $T in x | Atom | f(_, _)\nA ::= □ | f(A, _) | f(_, A)"
    ).termo
    links = "; ".join(link.format(n, n + 1) for n in range(30))
    ends = "v30 = 1", "v30 = 2", "v30 = 1; w = 2"
    found = [run(0, 0, termo("T", parse(f"letrec {links}; {end} in v0"))) for end in ends]
    assert found == [(0,), (), ()]


def test_contexts_inside_contexts_are_not_split_in_each_way(at_most):
    at_most(50_000)
    termo = Language("A ::= □ | f(A)\nT ::= " + "A[" * 12 + "2" + "]" * 12).termo
    assert [run(0, 0, termo("T", nested(30, leaf))) for leaf in (1, 2)] == [(), (0,)]


def test_a_long_list_and_a_deep_renamed_scope_can_be_members(at_most):
    at_most(50_000)
    termo = Language("L ::= [] | [Number | L]\nT ::= a | Atom | f(T) | \\x. T").termo
    assert run(0, 0, termo("L", list(range(200))), termo("T", Lam(a, nested(200, a)))) == (0,)


def test_explain_tells_a_class_from_a_clash():
    language = Language(LAMBDAS)
    assert explain(language.parse("Id"), 1) == "no member: Id is 1, which is not in the class Id"
    assert explain(language.parse("f(Id, 1)"), ("f", X, 2)).startswith("clash: 1 and 2")
    assert 'termo("Id", 1) fails' in explain(unifyo(language.parse("Id"), 1))
    assert "C[1] equal 2" in explain(language.parse("C[1]"), 2)


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("_ ::= 1", "write Term"),
        ("myTerm ::= 1", "write MyTerm"),
        ("中 ::= 1", "write Term中"),
        ("g(M) -> 1 if M ≠ f(_, _)", "Each _ is a new variable"),
        ("T ::= 1\nf(T) -> 1 if T ≠ □", "A ≠ □"),
        ("T ::= $_", "write it in a letrec"),
        ("T ::= 1 | f($T)", "write it in a letrec"),
    ],
)
def test_a_mistake_gets_advice_that_can_be_followed(text, advice):
    with pytest.raises(ParseError, match=advice):
        Language(text)


def test_findallo_leaves_out_an_answer_whose_waiting_goal_turns_out_impossible():
    never = replaceo(parse("[0, letrec $F in X]"), Y, 0, [0, X])
    found = run(0, Z, findallo([X, Y], conde([unifyo([X, Y], [1, 2])], [never]), Z))
    assert found == ([[1, 2]],)


def test_an_atom_is_no_letrec_with_a_chain():
    letrec = Language("A ::= □").parse("letrec $A[x, 1] in x")
    assert run(0, X, atomo(X), unifyo(X, letrec)) == run(0, X, unifyo(X, letrec), atomo(X)) == ()


def test_a_context_with_no_letrec_form_does_not_look_into_a_letrec_that_is_known_late():
    goal = Language(r"K ::= □ | \x. K").plugo("K", K, 0, parse(r"\a. letrec a = X; $E in 0"))
    assert run(0, K, goal, unifyo(parse("letrec $E in 0"), parse("letrec c = c in 0"))) == ()
