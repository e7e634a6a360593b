"""What a problem with unknown binders means: put in the values, and judge the ground terms."""

from unification import Var

from nomkanren import Atom, EnvVar, Lam, Letrec, Suspension
from tests.reference.language import act, equivalent, free, read, read_perm


class NoTerm(Exception):
    """A binder is no atom, or one letrec has it twice."""


def instance(term, values):
    """The term under these ground values, in the reference's own notation."""
    match term:
        case Suspension(perm, variable):
            return act(read_perm(perm), instance(variable, values))
        case Lam(binder, body):
            return "lam", _atom(instance(binder, values)), instance(body, values)
        case Letrec(bindings, body):
            pairs = [(instance(b, values), instance(v, values)) for b, v in bindings]
            pairs += [pair for env in term.envs for pair in _bindings(env, values)]
            if len({_atom(binder) for binder, _ in pairs}) < len(pairs):
                raise NoTerm
            return "rec", tuple((_atom(b), v) for b, v in pairs), instance(body, values)
        case tuple():
            return "fun", term[0], tuple(instance(part, values) for part in term[1:])
    return read(values[term] if issubclass(type(term), Var) else term)


def _bindings(env, values):
    if isinstance(env, EnvVar):
        return [(read(binder), read(value)) for binder, value in values[env]]
    perm = read_perm(env.perm)
    return [(act(perm, b), act(perm, v)) for b, v in _bindings(env.var, values)]


def _atom(e):
    if e[0] != "atom" or not isinstance(e[1], Atom):
        raise NoTerm
    return e[1]


def is_true(claims, values):
    """Each claim is (a goal's name, its two arguments)."""
    try:
        ground = [(name, instance(s, values), instance(t, values)) for name, s, t in claims]
        return all(
            _atom(s) not in free(t) if name == "fresho" else equivalent(s, t) == (name == "unifyo")
            for name, s, t in ground
        )
    except NoTerm:
        return False
