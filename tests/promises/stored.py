"""Rules, goals, answers and overlaps for a release to pickle, and what can be observed of each.

Run with a release's own code, `python -m tests.promises.stored FOLDER` writes stored.pickle, and
in stored.json what that release observed. Those files stand for what users have saved, so they
are never written again. Only public names are used here.
"""

import json
import pickle
import sys
from functools import partial
from itertools import islice, product
from pathlib import Path

import kanren
from cons import cons
from kanren.constraints import isinstanceo, neq, typeo

import nomkanren as nk
from nomkanren import calculus, lall, parse, unifyo

a, b, c = nk.atoms("a b c")
A, X, Y = nk.variables("A X Y")
E = nk.EnvVar("E")
LOOP = parse("letrec x = f(x) in x")
VALUES = [a, b, 1, 2, "s", ("f", a), ("f", b), [1], nk.Lam(a, a)]
TERMS = [
    parse(text)
    for text in (
        "f(a)",
        "g(f(1), f(b))",
        r"\a. f(a)",
        r"\c. app(b, c)",
        r"\c. app(c, c)",
        r"app(\x. x, \y. y)",
        r"app(letrec p = \x. x; q = p in q, b)",
        "letrec p = 0; q = letrec r = 1 in r in letrec s = q in s",
    )
]


def _small(x):
    return nk.lany(unifyo(x, 1), unifyo(x, 2))


def _repeats(x):
    return lall(unifyo(x, ("f", x)), repeatso(x))


def _successor(result, value):
    return unifyo(result, value + 1) if type(value) is int else nk.lany()


def _is_one(state):
    return kanren.eq(X, 1)(state)


# The first release could pickle a call only if the function kept a name of its own.
smallo, repeatso = nk.relation(_small), nk.coinductive(_repeats, commit=True)

if hasattr(nk, "tabled"):

    @nk.relation
    def plaino(x, y=2):
        return nk.membero(x, [1, y])

    @nk.relation(compiled=True)
    def compiledo(x, y):
        return lall(plaino(x), nk.neqo(x, y))

    @nk.tabled
    def tabledo(x):
        return nk.lany(tabledo(x), plaino(x))

    @nk.coinductive
    def endlesso(x):
        rest = nk.var()
        return lall(unifyo(x, ("f", rest)), endlesso(rest))


def _facts():
    table = nk.Relation("pairs")
    kanren.facts(table, (1, a), (2, b), (nk.Lam(b, b), "s"))
    return table


def _rule(lhs, rhs, **options):
    return nk.Rule(parse(lhs), parse(rhs), "rule", **options)


RULES = {
    "plain": lambda: _rule("f(X)", "X"),
    "binder on the right": lambda: _rule("f(X)", r"\b. g(b, X)"),
    "fresh": lambda: _rule(r"\a. app(X, a)", "X", fresh=[(a, X)]),
    "where": lambda: _rule("f(X)", "X", where=nk.atomo(X)),
    "where is fresho": lambda: _rule("f(X)", "X", where=nk.fresho(a, X)),
    "outputs": lambda: _rule("f(X)", "Y", where=unifyo(Y, [X]), outputs=[Y], fresh=[(b, Y)]),
    "fresh EnvVar": lambda: _rule("letrec $E in X", "X", fresh=[(E, X)]),
    **{rule.name: partial(lambda rule: rule, rule) for rule in calculus.RULES},
}

GOALS = {
    "unifyo": lambda: unifyo(nk.Lam(a, X), nk.Lam(b, Y)),
    "fresho": lambda: nk.fresho(a, X),
    "fresho of a variable": lambda: nk.fresho(X, Y),
    "fresho of an EnvVar": lambda: lall(nk.fresho(E, X), unifyo(E, ((a, 0),))),
    "fixo": lambda: nk.fixo(nk.Perm((a, b)), X),
    "neqo": lambda: nk.neqo(X, Y),
    "atomo": lambda: nk.atomo(X),
    "numbero": lambda: nk.numbero(X),
    "stringo": lambda: nk.stringo(X),
    "absento": lambda: nk.absento(a, X),
    "letreco": lambda: nk.letreco(parse("letrec a = 1 in 2"), [(nk.var(), X)], Y),
    "matcho": lambda: nk.matcho(("f", X), ("f", a)),
    "rewriteo": lambda: nk.rewriteo(RULES["plain"](), ("f", ("f", a)), X),
    "unfoldo": lambda: nk.unfoldo(parse("letrec p = a in f(p)"), X),
    "appendo": lambda: nk.appendo(X, [2], [1, 2]),
    "membero": lambda: nk.membero(X, cons(1, [a])),
    "nested": lambda: nk.conde([nk.atomo(X), nk.lany(unifyo(Y, 1), lall())], [nk.lany()]),
    "iterator": lambda: nk.conde(iter([[unifyo(X, 1)], [unifyo(Y, 2)]])),
    "kanren's": lambda: lall(kanren.core.succeed, _is_one),
    "noto": lambda: nk.noto(unifyo(X, 1), nk.atomo(Y)),
    "project": lambda: nk.project(X, partial(_successor, Y)),
    "onceo": lambda: nk.onceo(nk.membero(X, [1, 2])),
    "conda": lambda: nk.conda([nk.atomo(X), unifyo(Y, 1)], [unifyo(Y, 2)]),
    "condu": lambda: nk.condu([nk.atomo(X), unifyo(Y, 1)], [unifyo(Y, 2)]),
    "findallo": lambda: nk.findallo(A, unifyo(A, X), Y),
    "facts": lambda: _facts()(X, Y),
    "relation": lambda: plaino(X, y=a),
    "compiled": lambda: compiledo(X, Y),
    "tabled": lambda: tabledo(X),
    "coinductive": lambda: nk.lany(endlesso(X), unifyo(X, 1)),
    "relation by another name": lambda: smallo(x=X),
    "coinductive by another name": lambda: lall(repeatso(A), unifyo(X, 1)),
    "typeo": lambda: calculus.typeo(X, parse('fun("p", "p")')),
}

# Goals whose first answer, for (X, Y), keeps a constraint.
WAITING = {
    **{name: GOALS[name] for name in ("unifyo", "fresho", "fresho of a variable", "fixo", "neqo")},
    **{name: GOALS[name] for name in ("atomo", "numbero", "stringo", "absento", "noto", "project")},
    "disequality under binders": lambda: nk.neqo(nk.Lam(a, X), nk.Lam(b, Y)),
    "absento of a variable": lambda: nk.absento(X, Y),
    "unfoldo": lambda: nk.unfoldo(X, Y),
    "noto of a call": lambda: nk.noto(plaino(X)),
    "neq": lambda: neq(X, 1),
    "typeo": lambda: typeo(X, int),
    "isinstanceo": lambda: isinstanceo(X, str),
    "unknown binder": lambda: unifyo(nk.Lam(X, Y), nk.Lam(a, A)),
    "unknown binders": lambda: unifyo(nk.Lam(X, Y), nk.Lam(A, A)),
    "distinct binders": lambda: unifyo(A, nk.Letrec({X: 0, Y: 1}, 0)),
    "fresh or bound": lambda: nk.fresho(a, nk.Lam(X, Y)),
    "EnvVars": lambda: unifyo(parse("letrec a = X; $E in 0"), parse("letrec b = Y; $F in 0")),
    "fresh EnvVar": lambda: lall(nk.fresho(E, X), unifyo(A, nk.Letrec([E], 0))),
    "cyclic": lambda: lall(nk.unfoldo(LOOP, A), nk.neqo(X, A), nk.neqo(Y, 1)),
    "cyclic value": lambda: lall(nk.unfoldo(LOOP, X), nk.fresho(a, Y)),
}

OVERLAPS = {
    "first-order": lambda: [_rule("f(f(X))", "X")],
    "letrecs": lambda: [calculus.LAPP, calculus.LLET_IN],
    "freshness": lambda: [RULES["fresh"](), calculus.LBETA],
    "unsolved": lambda: [_rule("g(letrec $E in X, letrec $E in Y)", "X"), calculus.LLET_IN],
}


def _answer(goal, **options):
    return next(nk.answers((X, Y, A), goal(), **options))


def _overlaps(rules):
    return list(islice(nk.overlaps(rules()), 4))


SAMPLES = {
    **{f"rule: {name}": make for name, make in RULES.items()},
    **{f"goal: {name}": make for name, make in GOALS.items()},
    **{f"answer: {name}": partial(_answer, goal) for name, goal in WAITING.items()},
    **{f"goal: after {n}": partial(lambda g: _answer(g).goal, g) for n, g in WAITING.items()},
    **{f"overlaps: {name}": partial(_overlaps, rules) for name, rules in OVERLAPS.items()},
    "answer: proof": lambda: _answer(lambda: lall(compiledo(X, 1), tabledo(Y)), proofs=True),
    "facts: pairs": _facts,
}


def _text(term):
    return nk.show(nk.canonical(term), ascii_only=True)


def _holds(*goals, of=(X, Y)):
    """For each pair of `VALUES`, a 1 if the goals hold of it."""
    found = (nk.run(1, 0, unifyo(of, pair), *goals) for pair in product(VALUES, repeat=2))
    return "".join(str(len(each)) for each in found)


def _proofs(proofs):
    return [[proof.name, _proofs(proof.premises)] for proof in proofs]


def observed(name, value):
    """What the value does, as JSON data. Each is printed too, in words that may change."""
    assert repr(value)
    kind = name.partition(":")[0]
    if kind == "rule":
        return [sorted(map(_text, nk.rewrites(value, term))) for term in TERMS]
    if kind in ("goal", "facts"):
        return _holds(value if kind == "goal" else value(X, Y))
    if kind == "answer":
        proof = getattr(value, "proof", None)
        goal = getattr(value, "goal", None)
        holds = goal and _holds(goal, of=value.value[:2])
        is_cyclic = nk.alpha_eq(value.value[0], LOOP)
        return {"holds": holds, "cyclic": is_cyclic, "proof": proof and _proofs(proof)}
    assert all(overlap._repr_html_() for overlap in value)
    return [
        [len(nk.run(1, 0, each.goal)), each.join([*each.rules, *calculus.RULES], 2) is not None]
        for each in value
    ]


if __name__ == "__main__":
    from tests.promises.stored import SAMPLES, observed  # Pickles must not name `__main__`.

    pickles, seen = {}, {}
    for name, make in SAMPLES.items():
        try:
            pickles[name], seen[name] = pickle.dumps(make()), observed(name, make())
        except Exception as error:
            print(f"this release can't store {name}: {error!r}")
    folder = Path(sys.argv[1])
    (folder / "stored.pickle").write_bytes(pickle.dumps(pickles))
    lines = [f"{json.dumps(name)}: {json.dumps(each)}" for name, each in seen.items()]
    (folder / "stored.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
