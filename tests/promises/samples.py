"""The values behind the files in version1/, which commit ebef0f6 wrote by running this module.

Those files stand for what users have saved, so they are never written again.
"""

import pickle
import sys
from pathlib import Path

import kanren
from kanren.constraints import neq

from nomkanren import (
    Atom,
    Lam,
    Letrec,
    answers,
    atomo,
    canonical,
    fresho,
    matches,
    neqo,
    parse,
    run,
    show,
    unifiers,
    unifyo,
    variables,
)

TEXTS = [
    r"\a. \b. f(b, a, c, x1)",
    "letrec a = f(b); b = g(a, c); c = 0 in a",
    'letrec a = f(b); b = f(a); c = "s"; d = 1.5; e = [c, d] in None',
    r"letrec p = \x. letrec q = app(x, p); r = q in x in (p, r1)",
    "letrec a = e(b, c); b = e(c, a); c = e(a, b); d = e(a, a) in True",
]


def named():
    """Values that can be built again, since all in them has a name."""
    a, (x, y, z) = Atom("a"), variables("X Y Z")
    constraints = neqo(x, 1), fresho(a, x), atomo(y), fresho(y, z), neq(z, 2)
    return {
        "terms": [*map(parse, TEXTS), parse(r"letrec a = \b. (a b)*X; (a c)*$E in [1, Y | Z]")],
        "unifiers": list(unifiers(parse(r"f(\a. X, (c d)*Z)"), parse(r"f(\b. Y, Z)"))),
        "answers": list(answers(("f", x, y, z), *constraints)),
        "matches": list(matches(parse("letrec $E in X"), parse("letrec a = 0 in a"))),
        "open": run(1, x, fresho(a, x)),
        "dict": Lam(a, {"k": a}),
    }


def anonymous():
    new, ours, theirs = Atom(), *variables(1), kanren.var()
    term = Letrec({new: ("f", ours, theirs)}, new)
    return term, new, ours, theirs, next(answers(ours, unifyo(ours, ("g", theirs))))


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    (folder / "named.pickle").write_bytes(pickle.dumps(named()))
    (folder / "anonymous.pickle").write_bytes(pickle.dumps(anonymous()))
    forms = [show(canonical(parse(text))) + "\n" for text in TEXTS]
    (folder / "canonical.txt").write_text("".join(forms), encoding="utf-8")
