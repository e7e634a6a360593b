"""Relational programs that run on this package, compiled or not, and on its last release.

python benchmarks/programs.py NAME [compiled] prints the seconds that one of them takes.
"""

import sys
from collections.abc import Callable
from time import perf_counter
from typing import Any, NamedTuple

from binary import relations
from cons import cons

import nomkanren
from nomkanren import (
    Atom,
    Lam,
    alpha_eq,
    atomo,
    atoms,
    calculus,
    conde,
    fresho,
    lall,
    neqo,
    parse,
    run,
    unifyo,
    variables,
)
from nomkanren.calculus import app, case, con

Jobs = dict[str, Callable[[], bool]]
Q, R = variables(2)


class AllAnswers(NamedTuple):
    """A first-order job, which a Prolog can be given too. `expected` is their list, or number."""

    query: Any
    goal: Any
    expected: Any

    @property
    def count(self) -> int:
        return self.expected if type(self.expected) is int else len(self.expected)

    def __call__(self) -> bool:
        found = list(run(0, self.query, self.goal))
        return self.expected in (len(found), found)


def lists(relation: Any) -> Jobs:
    @relation
    def appendo(front, back, whole):
        head, tail, rest = variables(3)
        return conde(
            [unifyo(front, []), unifyo(back, whole)],
            [
                unifyo(front, cons(head, tail)),
                unifyo(whole, cons(head, rest)),
                appendo(tail, back, rest),
            ],
        )

    @relation
    def reverseo(items, result):
        head, tail, rest = variables(3)
        return conde(
            [unifyo(items, []), unifyo(result, [])],
            [unifyo(items, cons(head, tail)), reverseo(tail, rest), appendo(rest, [head], result)],
        )

    @relation
    def membero(item, items):
        head, tail = variables(2)
        return conde(
            [unifyo(items, cons(item, tail))],
            [unifyo(items, cons(head, tail)), membero(item, tail)],
        )

    @relation
    def left_ofo(left, right, items):
        head, tail = variables(2)
        return conde(
            [unifyo(items, cons(left, right, tail))],
            [unifyo(items, cons(head, tail)), left_ofo(left, right, tail)],
        )

    @relation
    def besideo(first, second, items):
        return conde([left_ofo(first, second, items)], [left_ofo(second, first, items)])

    def house(**known):
        return tuple(
            known.get(key, *variables(1)) for key in ("who", "pet", "smoke", "drink", "colour")
        )

    @relation
    def zebrao(owner):
        street = [house(who="Norwegian"), house(), house(drink="milk"), house(), house()]
        (houses,) = variables(1)
        return lall(
            unifyo(houses, street),
            membero(house(who="Englishman", colour="red"), houses),
            membero(house(who="Spaniard", pet="dog"), houses),
            membero(house(drink="coffee", colour="green"), houses),
            membero(house(who="Ukrainian", drink="tea"), houses),
            left_ofo(house(colour="ivory"), house(colour="green"), houses),
            membero(house(smoke="Old Gold", pet="snails"), houses),
            membero(house(smoke="Kools", colour="yellow"), houses),
            besideo(house(smoke="Chesterfield"), house(pet="fox"), houses),
            besideo(house(smoke="Kools"), house(pet="horse"), houses),
            membero(house(smoke="Lucky Strike", drink="orange juice"), houses),
            membero(house(who="Japanese", smoke="Parliament"), houses),
            besideo(house(who="Norwegian"), house(colour="blue"), houses),
            membero(house(who=owner, pet="zebra"), houses),
        )

    @relation
    def selecto(item, items, others):
        head, tail, rest = variables(3)
        return conde(
            [unifyo(items, cons(item, others))],
            [
                unifyo(items, cons(head, tail)),
                unifyo(others, cons(head, rest)),
                selecto(item, tail, rest),
            ],
        )

    @relation
    def derangeo(places, items, result):
        place, other_places, item, others, rest = variables(5)
        return conde(
            [unifyo(places, []), unifyo(result, [])],
            [
                unifyo(places, cons(place, other_places)),
                unifyo(result, cons(item, rest)),
                neqo(item, place),
                selecto(item, items, others),
                derangeo(other_places, others, rest),
            ],
        )

    items, seven = list(range(200)), list(range(7))
    return {
        "naive reverse": AllAnswers(Q, reverseo(items, Q), [items[::-1]]),
        "zebra": AllAnswers(Q, zebrao(Q), ["Japanese"]),
        "derangements": AllAnswers(Q, derangeo(seven, seven, Q), 1854),
    }


def bits(number: int) -> list[int]:
    return [int(digit) for digit in reversed(f"{number:b}")] if number else []


def arithmetic(relation: Any) -> Jobs:
    multiplyo, logo = relations(relation)
    return {
        "255 × 255": AllAnswers(Q, multiplyo(bits(255), bits(255), Q), [bits(65025)]),
        "3⁵": AllAnswers(Q, logo(Q, bits(3), bits(5), []), [bits(243)]),
        "log₃ 243": AllAnswers((Q, R), logo(bits(243), bits(3), Q, R), [(bits(5), [])]),
    }


def lambda_terms(relation: Any) -> Jobs:
    @relation
    def lookupo(name, context, value):
        key, found, rest = variables(3)
        return lall(
            unifyo(context, cons((key, found), rest)),
            conde(
                [unifyo(key, name), unifyo(found, value)],
                [neqo(key, name), lookupo(name, rest, value)],
            ),
        )

    @relation
    def typedo(context, term, type_, fuel, spare):
        x = Atom()
        m, n, s, t, less, between = variables(6)
        return conde(
            [atomo(term), unifyo(fuel, spare), lookupo(term, context, type_)],
            [
                unifyo((term, type_, fuel), (Lam(x, m), ("fun", s, t), ("s", less))),
                typedo(cons((x, s), context), m, t, less, spare),
            ],
            [
                unifyo((term, fuel), (("app", m, n), ("s", less))),
                typedo(context, m, ("fun", s, type_), less, between),
                typedo(context, n, s, between, spare),
            ],
        )

    @relation
    def evalo(program, env, value):
        """As in examples/quines.py, with a tag on data in place of `absento`."""
        x = Atom()
        m, n, body, argument, saved = variables(5)
        return conde(
            [unifyo(program, ["quote", m]), unifyo(value, ("data", m))],
            [unifyo(program, cons("list", m)), unifyo(value, ("data", n)), eacho(m, env, n)],
            [atomo(program), lookupo(program, env, value)],
            [
                unifyo(program, [m, n]),
                evalo(m, env, ("closure", Lam(x, body), saved)),
                evalo(n, env, argument),
                evalo(body, cons((x, argument), saved), value),
            ],
            [unifyo(program, Lam(x, body)), unifyo(value, ("closure", program, env))],
        )

    @relation
    def eacho(programs, env, values):
        program, value, other_programs, other_values = variables(4)
        return conde(
            [unifyo(programs, []), unifyo(values, [])],
            [
                unifyo(programs, cons(program, other_programs)),
                unifyo(values, cons(value, other_values)),
                evalo(program, env, ("data", value)),
                eacho(other_programs, env, other_values),
            ],
        )

    def cycle(length, count):
        ring = variables(length)
        differ = [neqo(p, q) for i, p in enumerate(ring) for q in ring[:i]]
        steps = [evalo(p, [], ("data", q)) for p, q in zip(ring, (*ring[1:], ring[0]))]
        return len(run(count, ring, *differ, *steps)) == count

    seven = parse("s(" * 7 + "0" + ")" * 7)
    return {
        "typed λ-terms": lambda: len(run(0, Q, typedo([], Q, R, seven, 0))) == 11807,
        "40 quines": lambda: cycle(1, 40),
        "2 twines": lambda: cycle(2, 2),
        "4 thrines": lambda: cycle(3, 4),
    }


def combinators(relation: Any) -> Jobs:
    """The reducer of examples/combinators.py."""

    @relation
    def substo(term, name, value, result):
        b = Atom()
        other, m, n, new_m, new_n = variables(5)
        return conde(
            [unifyo(term, ("var", name)), unifyo(value, result)],
            [unifyo(term, ("var", other)), unifyo(term, result), fresho(name, other)],
            [
                unifyo(term, Lam(b, m)),
                unifyo(result, Lam(b, new_m)),
                fresho(b, value),
                substo(m, name, value, new_m),
            ],
            [
                unifyo(term, app(m, n)),
                unifyo(result, app(new_m, new_n)),
                substo(m, name, value, new_m),
                substo(n, name, value, new_n),
            ],
        )

    @relation
    def stepo(term, result):
        b = Atom()
        m, n, new = variables(3)
        return conde(
            [unifyo(term, app(Lam(b, m), n)), fresho(b, n), substo(m, b, n, result)],
            [unifyo(term, app(m, n)), unifyo(result, app(new, n)), stepo(m, new)],
            [unifyo(term, app(m, n)), unifyo(result, app(m, new)), stepo(n, new)],
        )

    @relation
    def joino(left, right):
        (new,) = variables(1)
        return conde(
            [unifyo(left, right)],
            [stepo(left, new), joino(new, right)],
            [stepo(right, new), joino(left, new)],
        )

    a, x, y = atoms("a x y")
    w, fix, vx, vy = Lam(a, Q), Lam(a, app(Q, Q)), ("var", x), ("var", y)
    is_w = fresho(x, w), fresho(y, w), joino(app(w, vx, vy), app(vx, vy, vy))
    is_y = fresho(x, fix), joino(app(fix, vx), app(vx, app(fix, vx)))
    return {"W": lambda: bool(run(1, w, *is_w)), "Y": lambda: bool(run(1, fix, *is_y))}


def tables(compiled: bool) -> Jobs:
    edge = nomkanren.Relation()
    for node in range(150):
        edge.add_fact(node, (node + 1) % 150)
        edge.add_fact(node, (node * 7 + 3) % 150)

    @nomkanren.tabled(compiled=compiled)
    def patho(start, end):
        (middle,) = variables(1)
        return conde([patho(start, middle), edge(middle, end)], [edge(start, end)])

    @nomkanren.tabled(compiled=compiled)
    def fibo(n, result):
        def by_cases(n):
            if n < 2:
                return unifyo(result, n)
            pair = variables(2)
            total = nomkanren.project(pair, lambda known: unifyo(result, sum(known)))
            return lall(fibo(n - 1, pair[0]), fibo(n - 2, pair[1]), total)

        return nomkanren.project(n, by_cases)

    @nomkanren.coinductive(compiled=compiled)
    def subtypeo(s, t):
        s1, s2, t1, t2 = variables(4)
        return conde(
            [unifyo(t, ("top",))],
            [unifyo((s, t), (("nat", s1), ("nat", t1)))],
            [
                unifyo((s, t), (("pair", s1, s2), ("pair", t1, t2))),
                subtypeo(s1, t1),
                subtypeo(s2, t2),
            ],
        )

    def ring(size):
        """Rings of 199 and 200 pairs come round together only after all 39,800 meetings."""
        names = atoms(size)
        pairs = {a: ("pair", ("nat", int(not at)), names[at - 1]) for at, a in enumerate(names)}
        return nomkanren.Letrec(pairs, names[0])

    rings = nomkanren.unfoldo(ring(199), Q), nomkanren.unfoldo(ring(200), R)
    return {
        "tabled reachability": lambda: len(run(0, (Q, R), patho(Q, R))) == 150**2,
        "tabled Fibonacci": lambda: run(0, Q, fibo(5000, Q))[0] % 1000 == 125,
        "coinductive subtyping": lambda: run(0, True, *rings, subtypeo(Q, R)) == (True,),
    }


def library(_: Any) -> Jobs:
    """What uses the package's own relations and rules."""

    def peano(number):
        return con("succ", peano(number - 1)) if number else con("zero")

    add, fib, m, n, p, f, g, h, x = atoms("add fib m n p f g h x")
    later = Lam(p, app(add, app(fib, m), app(fib, p)))
    functions = {
        add: Lam(m, Lam(n, case(m, {"zero": n, "succ": Lam(p, con("succ", app(add, p, n)))}))),
        fib: Lam(
            n,
            case(n, {"zero": peano(0), "succ": Lam(m, case(m, {"zero": peano(1), "succ": later}))}),
        ),
    }
    program = nomkanren.Letrec(functions, app(fib, peano(10)))
    three = nomkanren.Letrec(
        {f: Lam(n, app(g, n)), g: Lam(n, app(h, n)), h: Lam(n, app(f, con("zero")))}, f
    )
    backwards = calculus.substo(Q, x, con("zero"), three)

    def normalizes(depth):
        identities = Lam(x, x)
        for _ in range(depth):
            identities = app(Lam(x, x), identities)
        return alpha_eq(nomkanren.normalize(calculus.RULES, identities).term, Lam(x, x))

    ring = atoms(40)
    many = nomkanren.Letrec({a: Lam(x, app(ring[i - 1], x)) for i, a in enumerate(ring)}, ring[0])
    return {
        "Fibonacci of 10": lambda: alpha_eq(run(1, Q, calculus.evalo(program, Q)), (peano(55),)),
        "substo backwards": lambda: bool(run(1, Q, backwards)),
        "normalize, 40 deep": lambda: normalizes(40),
        "normalize, 160 deep": lambda: normalizes(160),
        "rewrites": lambda: len(list(nomkanren.rewrites(calculus.RULES, many))) == 1,
    }


def jobs(compiled: bool) -> Jobs:
    relation = nomkanren.relation(compiled=True) if compiled else nomkanren.relation
    groups = lists, arithmetic, lambda_terms, combinators, library
    found = {name: job for group in groups for name, job in group(relation).items()}
    return found | tables(compiled)


def best_time(job: Callable[[], bool], repeat_for: float = 2.0) -> float:
    times: list[float] = []
    while sum(times) < repeat_for and len(times) < 100:
        start = perf_counter()
        if not job():
            raise AssertionError("a benchmark gave a wrong answer")
        times.append(perf_counter() - start)
    return min(times)


if __name__ == "__main__":
    print(best_time(jobs("compiled" in sys.argv[2:])[sys.argv[1]]))
