from tests.building import python

PROGRAM = """
import sys
sys.modules["immutables"] = None
from nomkanren import *
from nomkanren.terms.maps import Map
from tests.building import names, tower
X, Y = variables("X Y")
s, t = (tower((X, *ns), 200, lambda e, i: Lam(ns[i], e)) for ns in (names(p, 200) for p in "ab"))
print(Map.__name__, len(next(unifiers(s, t)).freshness) + len(next(unifiers(s, t)).fixpoints) > 0)
print(run(0, X, neqo(X, [1]), appendo(X, Y, [1, 2])))
print(list(unifiers(parse("letrec a = X; b = Y in 0"), parse("letrec c = f(d); d = 0 in 0"))))
N, M = var(float("nan")), var(float("nan"))
print(run(0, (N, M, X), neqo(N, 2), unifyo(X, [M]), membero(N, [1, 2]), unifyo(M, 3)))
"""


def test_the_package_works_where_immutables_is_missing():
    assert python("-c", PROGRAM).stdout.splitlines() == [
        "_RpdsMap True",
        "([], [1, 2])",
        "[<X = f(b), Y = 0>, <X = 0, Y = f(a)>]",
        "((1, 3, [3]),)",
    ]
