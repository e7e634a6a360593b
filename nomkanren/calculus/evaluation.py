"""Call-by-need evaluation, after Launchbury's natural semantics.

A heap is a list of (atom, term) pairs. Each relation also carries the whole `program`:
a new heap cell must be fresh for it, or a hole in it could come to name that cell.
"""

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
    neqo,
    relation,
    unifyo,
    variables,
)
from nomkanren.calculus.forms import Term


@relation(compiled=True)
def whnfo(term: Term, result: Term) -> Goal:
    r"""A goal that evaluates a term by need, until it is a λ or a constructor.

    It follows Launchbury's natural semantics, and takes any constructor. It fails on a missing
    branch, and on a binding that needs itself.

    Args:
        term: A term of the calculus.
        result: The λ or the constructor, in a letrec of the final heap if that is not empty.

    Example:
        >>> run(0, var("Q"), whnfo(con("succ", parse(r"app(\n. n, 0)")), var("Q")))
        (letrec x = app(λn. n, 0) in con("succ", [x]),)
    """
    heap, value = variables(2)
    return lall(_reduceo(term, [], term, heap, value), _closureo(heap, value, result))


@relation(compiled=True)
def evalo(term: Term, result: Term) -> Goal:
    """A goal that evaluates a term as `whnfo` does, and then the fields of its constructors too.

    Args:
        term: A term of the calculus. If it has variables, the goal searches for their values.
        result: Its value. Data needs no heap, and a λ comes in a letrec of the heap.

    Example:
        >>> x, Q = Atom("x"), var("Q")
        >>> run(0, Q, evalo(con("succ", app(Lam(x, x), con("zero"))), Q))
        (('con', 'succ', [('con', 'zero', [])]),)
    """
    return _forceo(term, [], term, variables(1)[0], result)


@relation(compiled=True)
def _reduceo(program: Term, heap: Term, term: Term, new_heap: Term, value: Term) -> Goal:
    """heap : term ⇓ new_heap : value"""
    x = Atom()
    m, n, name, fields, cells, body, heap1, heap2 = variables(8)
    return conde(
        [unifyo((term, value, new_heap), (Lam(x, body), term, heap))],
        [
            unifyo((term, value), (("con", name, fields), ("con", name, cells))),
            _allocateo(program, heap, fields, new_heap, cells),
        ],
        [  # The cell is off the heap while it is evaluated, and then holds its value for all.
            atomo(term),
            unifyo(new_heap, cons((term, value), heap2)),
            _takeo(heap, term, m, heap1),
            _reduceo(program, heap1, m, heap2, value),
        ],
        [
            unifyo(term, ("app", m, n)),
            fresho(x, program),
            _reduceo(program, heap, m, heap1, Lam(x, body)),
            unifyo(heap2, cons((x, n), heap1)),
            _reduceo(program, heap2, body, new_heap, value),
        ],
        [
            unifyo(term, ("case", m, n)),
            _reduceo(program, heap, m, heap1, ("con", name, cells)),
            _takeo(n, name, fields, heap2),
            _appliedo(fields, cells, body),
            _reduceo(program, heap1, body, new_heap, value),
        ],
        [
            letreco(term, n, body),
            _extendo(program, n, heap, heap1),
            _reduceo(program, heap1, body, new_heap, value),
        ],
    )


@relation(compiled=True)
def _takeo(pairs: Term, key: Term, value: Term, others: Term) -> Goal:
    other, other_value, rest, others_rest = variables(4)
    return conde(
        [unifyo(pairs, cons((key, value), others))],
        [
            unifyo(pairs, cons((other, other_value), rest)),
            neqo(other, key),
            unifyo(others, cons((other, other_value), others_rest)),
            _takeo(rest, key, value, others_rest),
        ],
    )


@relation(compiled=True)
def _allocateo(program: Term, heap: Term, fields: Term, new_heap: Term, cells: Term) -> Goal:
    """Each field goes on the heap, so that all who take it out share its evaluation."""
    x = Atom()
    field, rest, other_cells = variables(3)
    return conde(
        [unifyo((fields, cells, new_heap), ([], [], heap))],
        [
            unifyo((fields, cells), (cons(field, rest), cons(x, other_cells))),
            fresho(x, program),
            _allocateo(program, cons((x, field), heap), rest, new_heap, other_cells),
        ],
    )


@relation(compiled=True)
def _extendo(program: Term, bindings: Term, heap: Term, new_heap: Term) -> Goal:
    binder, value, rest, heap1 = variables(4)
    return conde(
        [unifyo((bindings, new_heap), ([], heap))],
        [
            unifyo(
                (bindings, new_heap), (cons((binder, value), rest), cons((binder, value), heap1))
            ),
            fresho(binder, program),
            _extendo(program, rest, heap, heap1),
        ],
    )


@relation(compiled=True)
def _appliedo(function: Term, arguments: Term, call: Term) -> Goal:
    first, rest = variables(2)
    return conde(
        [unifyo((arguments, call), ([], function))],
        [unifyo(arguments, cons(first, rest)), _appliedo(("app", function, first), rest, call)],
    )


@relation(compiled=True)
def _forceo(program: Term, heap: Term, term: Term, new_heap: Term, result: Term) -> Goal:
    x = Atom()
    value, heap1, name, cells, fields, body = variables(6)
    return lall(
        _reduceo(program, heap, term, heap1, value),
        conde(
            [
                unifyo((value, result), (("con", name, cells), ("con", name, fields))),
                _force_eacho(program, heap1, cells, new_heap, fields),
            ],
            [unifyo((value, new_heap), (Lam(x, body), heap1)), _closureo(heap1, value, result)],
        ),
    )


@relation(compiled=True)
def _force_eacho(program: Term, heap: Term, cells: Term, new_heap: Term, results: Term) -> Goal:
    cell, result, rest, other_results, heap1 = variables(5)
    return conde(
        [unifyo((cells, results, new_heap), ([], [], heap))],
        [
            unifyo((cells, results), (cons(cell, rest), cons(result, other_results))),
            _forceo(program, heap, cell, heap1, result),
            _force_eacho(program, heap1, rest, new_heap, other_results),
        ],
    )


def _closureo(heap: Term, value: Term, result: Term) -> Goal:
    return conde(
        [unifyo((heap, result), ([], value))],
        [unifyo(heap, cons(*variables(2))), letreco(result, heap, value)],
    )
