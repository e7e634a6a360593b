"""Rule files with classes: what they say, what they refuse, and the commands on them."""

import json
import pickle

import kanren
import pytest

from nomkanren import (
    EnvVar,
    Lam,
    Language,
    Letrec,
    NomkanrenError,
    ParseError,
    Rule,
    answers,
    atoms,
    calculus,
    draw,
    free_atoms,
    fresho,
    normalize,
    open_variables,
    parse,
    project,
    reductions,
    relation,
    replaceo,
    rewrites,
    run,
    show,
    tabled,
    unifyo,
    variables,
)
from nomkanren.cli.main import main
from tests.languages.test_against_models import NEED, STANDARD, classes

CBV = r"""
Value ::= \x. _
  | Number
K ::= [.] | app(K, _) | app(Value, K)
beta: K[app(\x. M, Value)] ↦ K[M{x := Value}]
"""
UNDER = "C ::= □ | f(C, _) | f(_, C) | \\x. C | letrec $_ in C | letrec x = C; $_ in _\n"
C, X, Y = variables("C X Y")
a, b = atoms("a b")


def term(text):
    return parse(text.replace("I", r"(\u. u)"))


@pytest.mark.parametrize(
    ("text", "trace"),
    [
        (r"app(\x. app(x, x), app(I, I))", "lbeta lbeta llet-e cp-in lbeta llet-in cp-in"),
        ("letrec a = b; b = c; c = I in a", "cp-in"),
        ("letrec a = app(b, I); b = c; c = I in a", "cp-e lbeta llet-e cp-in"),
        ("app(letrec f = I in f, I)", "lapp cp-in lbeta llet-in cp-in"),
        ("letrec a = app(b, I); b = a in a", ""),
    ],
)
def test_call_by_need_takes_the_known_steps(text, trace):
    need = pickle.loads(pickle.dumps(Language.load(NEED)))
    result = normalize(need.named(*STANDARD), term(text))
    assert result.trace == tuple(trace.split())
    assert run(0, 0, need.termo("Answer", result.term)) == (0,) * bool(trace)


def test_church_8_on_2_takes_521_steps_by_value():
    eight, two = (r"\f x. " + "app(f, " * n + "x" + ")" * n for n in (8, 2))
    assert len(normalize(Language(CBV), term(f"app(app(app({eight}, {two}), I), I)")).trace) == 521


def test_a_deep_context_takes_no_recursion_and_is_not_gone_down_at_each_step():
    deep = 1
    for _ in range(5000):
        deep = "app", Lam(a, a), deep
    assert normalize(Language(CBV), deep, 5000).term == 1
    assert run(0, 0, Language("T ::= 1 | app(_, T)").termo("T", deep)) == (0,)


def test_a_step_deep_down_can_make_a_redex_far_above():
    language = Language("V ::= 0 | s(V)\nK ::= □ | s(K) | g(K)\nK[h()] => K[0]\nK[g(V)] => K[1]")
    assert normalize(language, parse("g(" + "s(" * 50 + "h()" + ")" * 51)).term == 1


@pytest.mark.parametrize(
    ("rules", "text", "results"),
    [
        (UNDER + "g(M, C[0]) -> C[M]", r"g(a, \a. f(a, 0))", [r"\b. f(b, a)"]),
        (UNDER + "C[0] => C[a]", "letrec a = 0 in a", ["letrec b = a in b"]),
        (UNDER + "C[a] => C[1]", r"f(a, \a. a)", [r"f(1, \a. a)"]),
        (UNDER + r"\x. C[x] -> \x. C[1]", r"\a. \a. a", [r"\a. \b. 1"]),
        (UNDER + "C[g(M)] => M if C # M", r"\a. f(g(a), g(1))", ["1"]),
        (UNDER + "g(C[0], C[M]) -> C[M]", r"g(\a. f(0, a), \b. f(b, b))", [r"\a. f(a, a)"]),
        (UNDER + "g(C[0], C[1]) -> 2", r"g(\a. f(0, a), \b. f(1, a))", []),
        ("T ::= a | \\x. T\ng(T) -> 1", r"[g(\a. a), g(\b. a), \a. g(a)]",
         [r"[g(\a. a), 1, \a. g(a)]"]),
        (r"f(X, Y) -> X if X ≠ Y", r"[f(\a. a, \b. b), f(1, 2)]", [r"[f(\a. a, \b. b), 1]"]),
        ("f(X) => X", "f(f(f(1)))", ["f(f(1))"]),
        ("L ::= [□ | _] | [Number | L]\nL[a] => L[0]", "[1, a, a]", ["[1, 0, a]"]),
        ("T ::= 0 | K[T]\nK ::= □ | K[f(□)]\ng(T) => 1", "g(f(f(0)))", ["1"]),
        ("N ::= Number\nletrec $N; $E in M => letrec $E in M if $N # M, $N ≠ ()",
         "letrec a = 1; b = f(); c = 2 in c", ["letrec b = f(); c = 2 in c"]),
        (r"`+`(\x. M, N) -> M{x := N}", r"`+`(\a b. (a, b), b)", [r"\c. (b, c)"]),
    ],
)  # fmt: skip
def test_a_rule_takes_just_these_steps(rules, text, results):
    assert classes(rewrites(Language(rules), parse(text))) == classes(map(parse, results))


def test_a_binder_that_leaves_its_scope_is_a_new_atom():
    (result,) = rewrites(Language(r"g(\x. M) -> M if 0 ≠ 1"), parse(r"\a. g(\a. a)"))
    assert len(free_atoms(result)) == 1 and a not in free_atoms(result)


def test_a_rule_with_a_context_takes_a_where_goal():
    cbv = Language(CBV)
    double = project(X, lambda n: unifyo(Y, 2 * n))
    rule = Rule(cbv.parse("K[twice(X)]"), cbv.parse("K[Y]"), where=double, outputs=[Y], top=True)
    assert list(rewrites(rule, parse("app(twice(2), twice(3))"))) == [("app", 4, ("twice", 3))]


def test_an_ambiguous_grammar_gives_each_result_once():
    language = Language("""
        T ::= 0 | f(T) | f(f(T)) | f(U)
        U ::= T | f(U)
        K ::= □ | f(K) | f(f(K)) | J
        J ::= K | f(J)
        K[0] => K[1]""")
    good, bad = (parse("f(" * 200 + leaf + ")" * 200) for leaf in "01")
    assert (
        len(list(rewrites(language, good))) == len(run(0, C, language.plugo("K", C, 0, good))) == 1
    )
    assert [run(0, 0, language.termo("T", each)) for each in (good, bad)] == [(0,), ()]
    assert len(set(run(5, X, language.termo("T", X)))) == 5


def test_termo_gives_closed_terms_once_each():
    need = Language.load(NEED)
    found = run(300, X, need.termo("Term", X, scope=()))
    assert len(classes(found)) == 300 and not free_atoms(found) and not open_variables(found)
    assert any(isinstance(each, Letrec) and len(each.binders) == 2 for each in found)
    tests = [need.termo("Term", parse(r"\b. app(a, b)"), scope) for scope in ((), [a], None)]
    assert [len(run(0, 0, goal)) for goal in tests] == [0, 1, 1]


def test_termo_generates_through_contexts_and_chains():
    language = Language("A ::= □ | f(A)\nLoop ::= letrec $A[x, A[x]] in x")
    found = classes(run(60, X, language.termo("Loop", X)))
    assert set(classes(map(parse, ["letrec a = f(a) in a", "letrec a = b; b = a in a"]))) <= set(
        found
    )


def test_a_context_found_once_can_be_filled_again():
    language = Language(UNDER)
    (context,) = run(0, C, language.plugo("C", C, 0, parse(r"\a. f(0, a)")))
    assert show(context) == "λa. f(□, a)"
    assert run(0, X, language.plugo("C", pickle.loads(pickle.dumps(context)), a, X)) == (
        parse(r"\a. f(a, a)"),
    )
    assert [run(0, 0, fresho(context, atom)) for atom in (a, b)] == [(), (0,)]
    assert run(0, X, Language(CBV).plugo("K", context, 1, X)) == ()


@pytest.mark.parametrize("decorator", [relation, relation(compiled=True), tabled])
def test_a_chain_serves_in_a_relation_in_either_order(decorator):
    need, ring = Language.load(NEED), term("letrec p = app(q, 1); q = r; r = I; s = 0 in p")
    pattern = need.parse(r"letrec $A[x, \y. y]; $E in x")
    sameo = decorator(lambda s, t: unifyo(s, t))
    for goals in ([sameo(X, pattern), unifyo(X, ring)], [unifyo(X, ring), sameo(pattern, X)]):
        ((binding,),) = run(0, EnvVar("E"), *goals)
        assert binding[1] == 0


def test_the_new_terms_print_as_they_were_written():
    need, text = Language.load(NEED), "f(A1[λa. M{a := g(N)}], letrec $A[x, B[x]]; $E in x)"
    assert show(need.parse(text)) == text
    assert repr(next(answers(X, unifyo(X, need.parse(text))))) == f"<{text}>"
    assert run(0, X, kanren.eq(X, parse("f(a){a := 1}"))) == (("f", 1),)


def test_replaceo_waits_where_both_sides_are_open():
    (answer,) = answers((X, Y), replaceo(X, a, 1, Y))
    assert answer.delayed == (("replaceo", X, a, 1, Y),)
    assert run(0, X, replaceo(("f", X), a, 1, X)) == ()
    assert run(0, X, replaceo(("f", a, b), X, 1, ("f", a, 1))) == (b,)
    assert run(0, X, calculus.substo(("app", a, ("succ", a)), a, 2, X)) == (
        ("app", 2, ("succ", 2)),
    )


@pytest.mark.parametrize(
    ("text", "place", "advice"),
    [
        ("T ::= 0 | f(Trem)", (1, 13), "no class Trem"),
        ("K ::= □\n | f(K, K)", (2, 4), "2 holes"),
        ("K ::= □ | f(_)", (1, 11), "no hole"),
        ("K ::= □\nT ::= 0 | f(K)", (2, 11), "write K[…]"),
        ("T ::= f(T)", (1, 1), "no members"),
        ("K ::= □\nf(K) -> 0", (2, 3), "write K[…]"),
        ("T ::= 0\nT[1] -> 0", (2, 1), "takes no brackets"),
        ("K[1] -> 0", (1, 1), "no context class K"),
        ("T ::= 0\nT ::= 1", (2, 1), "defined twice"),
        ("term ::= 0", (1, 1), "write Term"),
        ("T = 0 | 1", (1, 3), "'::='"),
        ("T ::= 0 |", (1, 10), "expected a term"),
        ("f(□) -> 0", (1, 3), "only in a class's forms"),
        ("K ::= □\nf($K[x, 0]) -> 0", (2, 3), "among a letrec's bindings"),
        ("K ::= □\nK[0] => K1[0]", (2, 1), "lacks K1"),
        ("f(M) -> M{x = 1}", (1, 13), "M{x := N}"),
    ],
)
def test_a_mistake_is_told_with_its_place(text, place, advice):
    with pytest.raises(ParseError) as caught:
        Language(text)
    assert (caught.value.line, caught.value.column) == place and advice in caught.value.reason


def test_unknown_names_are_refused():
    need = Language.load(NEED)
    with pytest.raises(NomkanrenError, match="no rule is called 'beta'"):
        need.named("beta")
    with pytest.raises(NomkanrenError, match="no term class is called 'A'"):
        need.termo("A", X)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
@pytest.mark.parametrize("ending", ["\r\n", "\r"])
def test_classes_read_the_same_in_each_encoding(encoding, ending, tmp_path):
    (path := tmp_path / "cbv.rules").write_bytes(CBV[1:].replace("\n", ending).encode(encoding))
    assert normalize(Language.load(path), term("app(I, app(I, 1))")).term == 1


def test_a_graph_has_each_term_and_step_once_and_says_where_it_was_cut():
    rules, start = Language("drop: f(X) -> X\nloop: g(X) -> g(X)"), parse("f(f(g(0)))")
    graph = reductions(rules, start)
    assert graph.terms[0] == start and graph.complete and graph.normal_forms == ()
    assert [step for step in graph.steps if step[1] == "drop"] == [(0, "drop", 1), (1, "drop", 2)]
    cut = reductions(rules, parse("f(f(0))"), limit=2)
    assert (len(cut.terms), cut.complete, cut.normal_forms) == (2, False, ())
    assert "dashed" in draw(cut).source and "peripheries" in draw(reductions(rules, 0)).source


def test_the_commands_print_steps_and_graphs(capsys):
    arguments = [str(NEED), r"app(\x. x, \y. y)", "--rules", "lbeta,cp-in"]
    assert main(["normalize", *arguments, "--steps", "--json"]) == 0
    lines = list(map(json.loads, capsys.readouterr().out.splitlines()))
    assert [line.get("rule") for line in lines] == ["lbeta", "cp-in", None]
    assert main(["reductions", *arguments, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["steps"] == [[0, "lbeta", 1], [1, "cp-in", 2]]
    assert main(["reductions", *arguments, "--dot", "--limit", "2"]) == 3
    assert capsys.readouterr().out.startswith("digraph {")
    assert main(["normalize", *arguments[:3], "beta"]) == 2
    assert main(["overlaps", str(NEED), "--rules", "t-lapp,t-llet-in", "--join"]) == 0
