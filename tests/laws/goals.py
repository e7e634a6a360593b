"""Every kind of goal: how it is drawn, how it is built, and what it means of ground terms.

A program is data: (the name of a kind, *its arguments). To add a kind, add a row to `KINDS`.
"""

from functools import partial
from typing import Any, NamedTuple

import kanren
from kanren.constraints import isinstanceo
from unification import Var

import nomkanren as nk
from nomkanren import Atom, Lam, conde, lall, lany, unifyo, var
from nomkanren.integers import betweeno, distincto, lesso
from nomkanren.terms.computed import Classed, Replace
from nomkanren.terms.nodes import Moved
from tests.laws import model
from tests.laws.model import NoTerm, instance, is_constant
from tests.reference.language import act, equivalent, free, read_perm

LOCAL = "W"  # As an argument, or an argument's last item, it stands for a variable made inside.
_W = var("W")


class Kind(NamedTuple):
    """`shape` has a letter for each argument:

    t  a term    s  a term much like the one before    v  a variable    n  a term for an atom
    e  an EnvVar    p  a permutation    g  a goal    l  a goal that may use `LOCAL`

    `build` gets terms and goals, and `means` their instances and truth values. For `l` they get
    a function from the value of `LOCAL`. Only a `strict` kind needs each term well formed.
    """

    shape: str
    build: Any
    means: Any
    weight: float = 1
    strict: bool = True


@nk.constraint
def leafo(term):
    """A constraint of a user's that decides as soon as it sees the top of its term."""
    if nk.open_variables(term) and not isinstance(term, Lam | nk.Letrec | tuple | list):
        return None
    return lall() if isinstance(term, Atom | int | str) else lany()


@nk.constraint
def sameo(s, t):
    return None if nk.open_variables(s) else unifyo(s, t)


def is_leaf(e):
    return e[0] == "atom" or is_constant(e, int, bool, str)


@nk.relation
def _inside(make):
    return make(var())


@nk.relation
def _opened(term, make):
    name, body = Atom(), var()
    return lall(unifyo(term, Lam(name, body)), make(body))


def _opens(term, meaning):
    if term[0] != "lam":
        return False
    return meaning(act(read_perm(nk.Perm((term[1], Atom()))), term[2]))


def _patho(start, end, *ends):
    @nk.tabled
    def patho(x, y):
        z = var()

        def edge(source, target):
            return lany(*[unifyo((source, target), pair) for pair in zip(ends[::2], ends[1::2])])

        return conde([patho(x, z), edge(z, y)], [edge(x, y)])

    return lall(*[unifyo(term, var()) for term in (start, end, *ends)], patho(start, end))


def _with_locals(build):
    """Its variables are made when it runs, so that they are no `noto`'s caller's."""
    return lambda *arguments: _inside(lambda _: build(*arguments))


def _appended(front, back, whole):
    heads, end = model.items(front)
    return end[:2] == ("fun", list) and equivalent(model.sequence(heads, back), whole)


def _is_member(item, items):
    return any(equivalent(item, each) for each in model.items(items)[0])


def _differ(s, t):
    return not equivalent(s, t)


def _is_fresh(atom, term):
    return atom[0] == "atom" and atom[1] not in free(term)


def _on_a_name(build):
    """Compiled code may hand a closure a variable's value, and these goals refuse a non-atom."""
    return lambda name, *terms: (
        build(name, *terms)
        if issubclass(type(name), Atom | Var | nk.Suspension | Moved)
        else lany()
    )


def _wrapped(decorator, **options):
    return lambda s, t: decorator(**options)(lambda s, t: lany(unifyo(s, t), nk.atomo(s)))(s, t)


def _once_ground(build):
    """Goals that look at what is bound are pure when all is."""
    return lambda *terms: nk.project([*terms], lambda values: build(*values))


def _fact(s, t):
    table = nk.Relation()
    table.add_fact(t)
    return table(s)


def _unwrapo(s, t):
    return nk.rewriteo(nk.Rule(("wrap", _W), _W), ("wrap", s), t)


def _unfoldo(t):
    return nk.unfoldo(t, var())


def _on_integers(build, means):
    """A table hands its function values, and in an expression a non-integer is an error."""
    return Kind(
        "vv",
        lambda s, t: _inside(
            lambda m: _inside(lambda n: lall(unifyo([m, n], [s, t]), build(m, n)))
        ),
        lambda s, t: is_constant(s, int) and is_constant(t, int) and means(s[1][0], t[1][0]),
        0.4,
    )


def _equal_or_atom(s, t):
    return s is not None and (s[0] == "atom" or (t is not None and equivalent(s, t)))


LANGUAGE = nk.Language(r"""
Small ::= Atom | 0 | String | f(Small) | \x. Small | letrec $Small in _
K ::= □ | f(K) | f(Small, K) | \x. K
""")


def _smallo(t):
    return _inside(lambda new: unifyo(Classed(new.token, LANGUAGE.parse("Small").cls), t))


def _replacedo(atom, s, t):
    return unifyo(t, Replace(s, atom, 0))


def _zero_in_contexto(t):
    return _inside(lambda context: LANGUAGE.plugo("K", context, 0, t))


def _is_replaced(atom, s, t):
    return atom[0] == "atom" and equivalent(model.replaced(s, atom[1], model.constant(0)), t)


KINDS = {
    "unifyo": Kind("ts", unifyo, equivalent, 6),
    "eq": Kind("ts", lambda s, t: lall(kanren.eq(s, t), unifyo((s, t), (s, t))), equivalent, 0.5),
    "neqo": Kind("ts", nk.neqo, _differ, 3),
    "fresho": Kind("nt", _on_a_name(nk.fresho), _is_fresh, 2),
    "fresho of an EnvVar": Kind("et", nk.fresho, lambda e, t: not free(t) & dict(e[1]).keys()),
    "fixo": Kind("pt", nk.fixo, lambda p, t: equivalent(act(read_perm(p), t), t)),
    "atomo": Kind("v", nk.atomo, lambda t: t[0] == "atom", 0.5),
    "numbero": Kind("v", nk.numbero, lambda t: is_constant(t, int), 0.5),
    "stringo": Kind("v", nk.stringo, lambda t: is_constant(t, str), 0.3),
    "isinstanceo": Kind("v", lambda t: isinstanceo(t, str), lambda t: is_constant(t, str), 0.3),
    "absento": Kind("tt", nk.absento, lambda s, t: not model.occurs_in(s, t), 2),
    "membero": Kind(
        "tst", lambda s, *items: nk.membero(s, [*items]), lambda s, *ts: _is_member(s, _list(ts))
    ),
    "appendo": Kind(
        "tvt",
        lambda s, back, whole: nk.appendo([s], back, whole),
        lambda s, back, whole: _appended(_list([s]), back, whole),
        0.3,
    ),
    "project": Kind("ts", lambda s, t: nk.project(s, lambda v: unifyo(v, t)), equivalent),
    "lesso": _on_integers(lambda m, n: lesso(m, ("+", n, 1)), lambda m, n: m <= n),
    "betweeno": _on_integers(lambda m, n: betweeno(("*", m, n), 0, 5), lambda m, n: True),
    "distincto": _on_integers(lambda m, n: distincto([m, ("+", n, 1)]), lambda m, n: m != n + 1),
    "leafo": Kind("t", leafo, is_leaf),
    "sameo": Kind("ts", sameo, equivalent),
    "tabled": Kind("ts", _wrapped(nk.tabled), _equal_or_atom, 1, False),
    "compiled": Kind("ts", _wrapped(nk.relation, compiled=True), _equal_or_atom, 0.5, False),
    "patho": Kind(
        "vvtsts",
        _with_locals(_patho),
        lambda s, t, *ends: model.has_path(s, t, list(zip(ends[::2], ends[1::2]))),
        0.5,
    ),
    "other": Kind("t", lambda t: _inside(lambda new: nk.neqo(new, t)), lambda t: True, 0.3),
    "coinductive": Kind("ts", _wrapped(nk.coinductive), _equal_or_atom, 0.5, False),
    "fact": Kind("ts", _once_ground(_fact), equivalent, 0.3),
    "matcho": Kind("ts", _once_ground(nk.matcho), equivalent, 0.3),
    "onceo": Kind("ts", _once_ground(lambda s, t: nk.onceo(nk.neqo(s, t))), _differ, 0.2),
    "conda": Kind(
        "ts", _once_ground(lambda s, t: nk.conda([unifyo(s, t), lany()], [lall()])), _differ, 0.2
    ),
    "condu": Kind("ts", _once_ground(lambda s, t: nk.condu([unifyo(s, t)])), equivalent, 0.2),
    "findallo": Kind(
        "ts", _once_ground(lambda s, t: nk.findallo(0, unifyo(s, t), [])), _differ, 0.2
    ),
    "rewriteo": Kind("ts", _once_ground(_unwrapo), equivalent, 0.2),
    "unfoldo": Kind("v", _once_ground(_unfoldo), lambda t: True, 0.2),
    "letreco": Kind(
        "t", _once_ground(lambda t: nk.letreco(t, var(), var())), lambda t: t[0] == "rec", 0.3
    ),
    "replaceo": Kind("nts", _on_a_name(lambda a, s, t: nk.replaceo(s, a, 0, t)), _is_replaced),
    "M{x := N}": Kind("nts", _on_a_name(_replacedo), _is_replaced, 0.5),
    "a class's variable": Kind("t", _smallo, model.is_small),
    "termo": Kind("t", _once_ground(lambda t: LANGUAGE.termo("Small", t)), model.is_small, 0.3),
    "plugo": Kind("t", _zero_in_contexto, model.has_zero_in_context),
    "lall": Kind("gg", lall, lambda p, q: p and q, 1.5),
    "lany": Kind("gg", lany, lambda p, q: p or q, 3),
    "noto": Kind("g", nk.noto, lambda p: not p, 2),
    "let": Kind("tl", lambda t, g: _inside(lambda w: lall(g(w), unifyo(w, t))), lambda t, g: g(t)),
    "open": Kind("vl", _opened, _opens),
}


def _list(items):
    return model.sequence(items, ("fun", list, ()))


def with_terms(program, change):
    """The program with each term changed by a function of it and its letter."""
    name, *arguments = program
    changed = [
        with_terms(each, change)
        if letter in "gl"
        else each
        if letter == "p"
        else change(each, letter)
        for letter, each in zip(KINDS[name].shape, arguments)
    ]
    return name, *changed


def _is_local(term):
    return type(term) is str and term == LOCAL


def _with_local(term, local):
    if type(term) is tuple and term[-1:] and _is_local(term[-1]):
        return (*term[:-1], local)
    return local if _is_local(term) else term


def built(program, local=LOCAL):
    kind, arguments = KINDS[program[0]], []
    for letter, argument in zip(kind.shape, program[1:]):
        if letter == "l":
            arguments.append(partial(built, argument))
        else:
            arguments.append((built if letter == "g" else _with_local)(argument, local))
    return kind.build(*arguments)


def is_true(program, values, local=LOCAL):
    kind, arguments = KINDS[program[0]], []
    for letter, argument in zip(kind.shape, program[1:]):
        if letter == "l":
            arguments.append(lambda e, body=argument: is_true(body, values | {_W: e}, _W))
        elif letter in "gp":
            arguments.append(argument if letter == "p" else is_true(argument, values, local))
        else:
            try:
                arguments.append(instance(_with_local(argument, local), values))
            except NoTerm:
                if kind.strict:
                    return False
                arguments.append(None)
    return kind.means(*arguments)


def nodes(program):
    """The program and all the programs inside it."""
    found = [program]
    for name, *arguments in found:
        found += [each for letter, each in zip(KINDS[name].shape, arguments) if letter in "gl"]
    return found
