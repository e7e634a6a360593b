"""Simple types, with recursive bindings. A type is "bool", "nat", list(T) or fun(S, T)."""

from cons import cons

from nomkanren import (
    Atom,
    Goal,
    Lam,
    atomo,
    conde,
    fresho,
    lall,
    letreco,
    membero,
    neqo,
    relation,
    unifyo,
    variables,
)
from nomkanren.calculus.forms import Term


@relation(compiled=True)
def typeo(term: Term, type_: Term, context: Term = ()) -> Goal:
    """A goal that holds if a term has a type. It checks types, infers them and generates terms.

    Bindings are not polymorphic, and a case need not be exhaustive.

    Args:
        term: A term of the calculus.
        type_: `"bool"` (with the constructors true and false), `"nat"` (zero and succ),
            `("list", T)` (nil and cons) or `("fun", S, T)`. Any other term serves as a base type.
        context: The `(atom, type)` pairs of the free atoms, innermost first.

    Example:
        >>> x, Q = Atom("x"), var("Q")
        >>> run(0, Q, typeo(Lam(x, con("succ", x)), Q))
        (('fun', 'nat', 'nat'),)
        >>> run(1, Q, typeo(Q, ("fun", "p", "p")))
        (λx. x,)
    """
    x = Atom()
    m, n, s, t, name, inner, first, rest = variables(8)
    return conde(
        [atomo(term), _lookupo(context, term, type_)],
        [
            unifyo((term, type_), (Lam(x, m), ("fun", s, t))),
            fresho(x, context),
            typeo(m, t, cons((x, s), context)),
        ],
        [unifyo(term, ("app", m, n)), typeo(m, ("fun", s, type_), context), typeo(n, s, context)],
        [unifyo(term, ("con", name, m)), _constructoro(name, s, type_), _fieldso(m, s, context)],
        [
            unifyo(term, ("case", m, cons(first, rest))),
            _brancheso(cons(first, rest), s, type_, context),
            typeo(m, s, context),
        ],
        [
            letreco(term, n, m),
            _assumeo(n, context, inner),
            typeo(m, type_, inner),
            _bindingso(n, inner),
        ],
    )


def _constructoro(name: Term, fields: Term, type_: Term) -> Goal:
    (item,) = variables(1)
    return membero(
        (name, fields, type_),
        [
            ("true", [], "bool"),
            ("false", [], "bool"),
            ("zero", [], "nat"),
            ("succ", ["nat"], "nat"),
            ("nil", [], ("list", item)),
            ("cons", [item, ("list", item)], ("list", item)),
        ],
    )


@relation(compiled=True)
def _lookupo(context: Term, atom: Term, type_: Term) -> Goal:
    other, other_type, rest = variables(3)
    return lall(
        unifyo(context, cons((other, other_type), rest)),
        conde(
            [unifyo((other, other_type), (atom, type_))],
            [neqo(other, atom), _lookupo(rest, atom, type_)],
        ),
    )


@relation(compiled=True)
def _fieldso(fields: Term, types: Term, context: Term) -> Goal:
    field, type_, other_fields, other_types = variables(4)
    return conde(
        [unifyo((fields, types), ([], []))],
        [
            unifyo((fields, types), (cons(field, other_fields), cons(type_, other_types))),
            typeo(field, type_, context),
            _fieldso(other_fields, other_types, context),
        ],
    )


@relation(compiled=True)
def _brancheso(branches: Term, subject_type: Term, type_: Term, context: Term) -> Goal:
    name, branch, rest, fields, branch_type = variables(5)
    return conde(
        [unifyo(branches, [])],
        [
            unifyo(branches, cons((name, branch), rest)),
            _constructoro(name, fields, subject_type),
            _curriedo(fields, type_, branch_type),
            typeo(branch, branch_type, context),
            _brancheso(rest, subject_type, type_, context),
        ],
    )


@relation(compiled=True)
def _curriedo(arguments: Term, result: Term, type_: Term) -> Goal:
    first, rest, inner = variables(3)
    return conde(
        [unifyo((arguments, type_), ([], result))],
        [
            unifyo((arguments, type_), (cons(first, rest), ("fun", first, inner))),
            _curriedo(rest, result, inner),
        ],
    )


@relation(compiled=True)
def _assumeo(bindings: Term, context: Term, inner: Term) -> Goal:
    """`inner` is `context` with a type, as yet unknown, for each binder."""
    binder, value, type_, rest, inner_rest = variables(5)
    return conde(
        [unifyo((bindings, inner), ([], context))],
        [
            unifyo(bindings, cons((binder, value), rest)),
            fresho(binder, context),
            unifyo(inner, cons((binder, type_), inner_rest)),
            _assumeo(rest, context, inner_rest),
        ],
    )


@relation(compiled=True)
def _bindingso(bindings: Term, context: Term) -> Goal:
    binder, value, type_, rest = variables(4)
    return conde(
        [unifyo(bindings, [])],
        [
            unifyo(bindings, cons((binder, value), rest)),
            _lookupo(context, binder, type_),
            typeo(value, type_, context),
            _bindingso(rest, context),
        ],
    )
