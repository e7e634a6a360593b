"""To rename an input's binders, or to shuffle its bindings, changes no result."""

from kanren import fact

from nomkanren import (
    Atom,
    Lam,
    Letrec,
    Relation,
    Rule,
    alpha_eq,
    answers,
    atomo,
    bisimilar,
    calculus,
    canonical,
    explain,
    fixo,
    free_atoms,
    fresho,
    has_garbage,
    letreco,
    matches,
    matcho,
    minimize,
    neqo,
    parse,
    permute,
    remove_garbage,
    rewriteo,
    rewrites,
    run,
    show,
    substitute,
    unfoldo,
    unifiers,
    unifyo,
    variables,
)
from tests.building import holds
from tests.generators import ATOMS, perturbed, random_perm, random_term, seeded, variant

a, b = ATOMS[:2]
Q, R, S = variables("Q R S")
RULES = [
    *calculus.RULES,
    Rule(("f", Q), R, where=unifyo(R, ("g", a, Q)), outputs=[R]),
    Rule(("f", Q), Q, where=fresho(b, Q)),
    Rule(("f", Q, R), ("g", a, Lam(a, Q), Letrec({b: R}, b))),
    Rule(("f", a), b),
]


def in_table(term, query):
    table = Relation()
    fact(table, term)
    fact(table, None)
    return holds(table(query))


def results(term, other, pattern, perm):
    """For each public name that takes a term, a list of results, in no particular order."""
    size = len(term.bindings) if isinstance(term, Letrec) else 1
    pairs = [(Q, R), *[variables(2) for _ in range(size - 1)]]
    yield "alpha_eq", [alpha_eq(term, other), holds(neqo(term, other)), in_table(term, other)]
    yield "bisimilar", [bisimilar(term, other), minimize(term)]
    yield "canonical", [show(canonical(term))]
    yield "garbage", [has_garbage(term), remove_garbage(term)]
    yield "atoms", [free_atoms(term) == {a}, holds(fresho(a, term)), holds(atomo(term))]
    yield "permute", [permute(perm, term), holds(fixo(perm, term)), parse(show(term))]
    yield "substitute", [substitute({Q: term}, Lam(a, Q))]
    yield "explain", [explain(pattern, term) is None]
    yield "matches", [list(match.values()) for match in matches(pattern, term)]
    yield "unifiers", [substitute(found.value, pattern) for found in unifiers(pattern, term)]
    yield "matcho", list(run(0, pattern, matcho(pattern, term)))
    yield "answers", [len(answer.freshness) for answer in answers(Q, fresho(Q, term))]
    yield "unfoldo", list(run(0, Q, unfoldo(term, Q)))
    yield (
        "letreco",
        [Lam(Atom(), value in (0, 1) and value) for value in run(0, R, letreco(term, pairs, Q))],
    )
    yield "reopened", list(run(0, S, letreco(term, Q, R), letreco(S, Q, R)))
    yield "rewrites", list(rewrites(RULES, term))
    yield "rewriteo", list(run(0, Q, rewriteo(RULES, term, Q)))


@seeded(150)
def test_alpha_equal_inputs_give_alpha_equal_results(rng):
    term = random_term(rng, 3)
    rest = random_term(rng, 1), perturbed(rng, variant(rng, term), 0.3), random_perm(rng)
    for (name, first), (_, second) in zip(results(term, *rest), results(variant(rng, term), *rest)):
        assert len(first) == len(second), name
        for result in first:
            second.pop([alpha_eq(result, other) for other in second].index(True))


@seeded(150)
def test_an_open_term_unfolds_alike_whenever_its_variable_gets_its_value(rng):
    term = rng.choice([r"letrec r = Q in \a. r", r"\a. \a. Q", r"f(\a. a, Q)", r"\b. f(Q, \a. Q)"])
    term, value = parse(term), rng.choice([a, b, ("f", a, b), 0])
    tree = rng.choice([random_term(rng, 2), parse(r"\p. p"), parse(r"\p. \q. p")])
    (expected,) = run(0, R, unfoldo(substitute({Q: value}, term), R))
    assert alpha_eq(run(0, R, unfoldo(term, R), unifyo(Q, value)), (expected,))
    for found in run(0, Q, unfoldo(term, tree)) if "letrec" not in show(tree) else ():
        assert bisimilar(substitute({Q: found}, term), tree)
