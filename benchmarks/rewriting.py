"""The overlaps of many rules, and steps in evaluation contexts."""

from collections.abc import Iterator
from random import Random

from benchmarks import HERE, peers
from benchmarks.measuring import Row, Work
from nomkanren import Language, Rule, normalize, overlaps, parse, variables

HOLES = variables("X Y Z")
BY_VALUE = r"""
Value ::= \x. _
K ::= □ | app(K, _) | app(Value, K)
beta: K[app(\x. M, Value)] => K[M{x := Value}]
"""
BY_VALUE_IN_REDEX = """
(define-language L
  (e ::= x (λ (x) e) (app e e)) (v ::= (λ (x) e)) (K ::= hole (app K e) (app v K))
  (x ::= variable-not-otherwise-mentioned)
  #:binding-forms (λ (x) e #:refers-to x))
(define beta
  (reduction-relation L (--> (in-hole K (app (λ (x) e) v)) (in-hole K (substitute e x v)))))
(define (church n) `(λ (f) (λ (y) ,(for/fold ([body 'y]) ([_ n]) `(app f ,body)))))
(define (check)
  (let loop ([t `(app (app (app ,(church 8) ,(church 2)) (λ (u) u)) (λ (u) u))] [steps 0])
    (match (apply-reduction-relation beta t)
      ['() (= steps 521)]
      [(list next) (loop next (+ steps 1))])))
"""


def random_rules(count: int, symbols: int) -> list[Rule]:
    rng = Random(0)

    def term(depth, leaves, is_top=False):
        if not is_top and (not depth or rng.random() < 0.4):
            return rng.choice(leaves)
        symbol = rng.randrange(symbols)
        return f"f{symbol}", *[term(depth - 1, leaves) for _ in range(1 + symbol % 2)]

    sides = [term(3, [*HOLES, 0], is_top=True) for _ in range(count)]
    return [Rule(lhs, term(2, [0, *[v for v in HOLES if str(v) in str(lhs)]])) for lhs in sides]


def steps(rules, text: str, count: int) -> Work:
    def prepare():
        listed, term = list(rules()), parse(text)
        return lambda: len(normalize(listed, term, count).trace)

    return Work(prepare, lambda taken: taken == count)


def by_need() -> list[Rule]:
    return [rule for rule in Language.load(HERE.parent / "examples" / "need.rules") if rule.top]


def rows() -> Iterator[Row]:
    rules = random_rules(100, symbols=10)
    job = Work(lambda: lambda: len(list(overlaps(rules))))
    yield Row("the overlaps of 100 random first-order rules", job, {})
    eight, two = (r"\f x. " + "app(f, " * n + "x" + ")" * n for n in (8, 2))
    power, by_value = rf"app(app(app({eight}, {two}), \u. u), \u. u)", lambda: Language(BY_VALUE)
    redex = {"Redex": peers.redex(BY_VALUE_IN_REDEX)}
    yield Row("Church's 8 on 2, by value: 521 steps", steps(by_value, power, 521), redex)
    yield Row("Church's 8 on 2, by need: 1,564 steps", steps(by_need, power, 1564), {})
    deep = r"app(\u. u, " * 100_000 + r"\u. u" + ")" * 100_000
    yield Row("100,000 steps from a context that deep", steps(by_value, deep, 100_000), {})
