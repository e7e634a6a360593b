"""Rules with classes, contexts and chains, on ground terms, written directly and naively.

It reads the product's terms, and calls none of its code. In a ground term no name is bound twice,
so a match maps a pattern's binders to the term's. A position is a tuple of indexes and binders.
"""

from itertools import product

from unification import Var

from nomkanren import Atom, EnvVar, Lam, Letrec, Suspension
from nomkanren.terms.computed import ANY, HOLE, Blank, Chain, Class, Plug, Replace, class_of

# The keys of a match that are no names: the positions that are written or on a path, and the
# parts that are compared last. In a form nothing is compared, since each blank is on its own.
USED, LATER, IN_A_FORM = "used", "later", "form"


def children(term):
    if isinstance(term, Lam):
        return [(0, term.body)]
    if isinstance(term, Letrec):
        return [(0, term.body), *term.bindings]
    return list(enumerate(term))[1:] if type(term) is tuple else []


def put(term, position, new):
    if not position:
        return new
    key, new = position[0], put(dict(children(term))[position[0]], position[1:], new)
    if isinstance(term, Lam):
        return Lam(term.binder, new)
    if isinstance(term, Letrec):
        bindings = [(b, new if b is key else value) for b, value in term.bindings]
        return Letrec(bindings, new if key == 0 else term.body)
    return (*term[:key], new, *term[key + 1 :])


def positions(term, at=()):
    yield at, term
    for key, part in children(term):
        yield from positions(part, (*at, key))


def binders(term):
    return [term.binder] if isinstance(term, Lam) else list(getattr(term, "binders", ()))


def free(term):
    inside = {atom for _, part in children(term) for atom in free(part)}
    return {term} if type(term) is Atom else inside.difference(binders(term))


def apart(term, values={}):  # noqa: B006
    """With these values for free atoms, and a new name for each binder."""
    values = values | {binder: Atom() for binder in binders(term)}
    if isinstance(term, Lam):
        return Lam(values[term.binder], apart(term.body, values))
    if isinstance(term, Letrec):
        bindings = [(values[b], apart(value, values)) for b, value in term.bindings]
        return Letrec(bindings, apart(term.body, values))
    if type(term) is tuple:
        return tuple(apart(part, values) for part in term)
    return values.get(term, term) if type(term) is Atom else term


def equal(s, t):
    """Up to the names of binders, and of atoms that a step has taken out of their scope."""
    s, t = (apart(x, dict.fromkeys([a for a in free(x) if "%" in a.name], "?")) for x in (s, t))
    return same(s, t)


def same(s, t):
    names = {atom: atom for atom in free(s)}
    return _outline(s) == _outline(t) and any(True for _ in match(apart(s), apart(t), names))


def _outline(term):
    parts = [_outline(part) for _, part in children(term)]
    if isinstance(term, Letrec):
        return f"[{parts[0]} {sorted(parts[1:])}]"
    return "a" if type(term) is Atom else f"({' '.join(parts)})" if parts else str(term)


# Matching


def is_member(cls, term):
    return any(True for form in cls.forms for _ in match(form, term, {IN_A_FORM: True}))


def contexts(cls, term):
    """Each position of a hole of this class."""
    return [(at, part) for at, part in positions(term) if is_member(cls, put(term, at, HOLE))]


def _with(found, key, value, *used):
    return found | {key: value, USED: found.get(USED, frozenset()).union(used)}


def match(pattern, term, found, at=()):
    kind = type(pattern)
    if kind is Class:
        yield from [found] * is_member(pattern, term)
    elif kind is Blank:
        sorts = {Blank.ATOM: Atom, Blank.NUMBER: int, Blank.STRING: str}
        is_whole = all(part is not HOLE for _, part in positions(term))
        fits = {HOLE: term is HOLE, ANY: is_whole}.get(pattern, type(term) is sorts.get(pattern))
        yield from [found] * fits
    elif IN_A_FORM not in found and _is_repeated(pattern, found):
        yield _with(found, LATER, (*found.get(LATER, ()), (pattern, term)))
    elif isinstance(pattern, Var):
        if not class_of(pattern) or is_member(class_of(pattern), term):
            yield _with(found, pattern.token, term)
    elif kind is Plug:
        for hole, part in _plugged(pattern, term):
            more = _with(found, _key(pattern), (term, hole), *_path(at, hole))
            yield from match(pattern.parts[2], part, more, (*at, *hole))
    elif kind is Atom:
        is_constant = "%" not in pattern.name and (pattern, "bound") not in found
        meaning = pattern if is_constant else found.get(pattern, term)
        if type(term) is Atom and meaning is term:
            yield _with(found, pattern, term, at)
    elif isinstance(pattern, Lam | Letrec):
        if isinstance(term, Lam if isinstance(pattern, Lam) else Letrec):
            found = _with(found, None, None, at) | {(b, "bound"): 1 for b in binders(pattern)}
            for more in _scope(pattern, term, found, at):
                yield from match(pattern.body, term.body, more, (*at, 0))
    elif kind is tuple and type(term) is tuple and len(pattern) == len(term):
        yield from _all(
            list(zip(pattern, term, range(len(term)))), _with(found, None, None, at), at
        )
    elif kind is type(term) and pattern == term:
        yield _with(found, None, None, at)


def _all(triples, found, at):
    if not triples:
        yield found
        return
    pattern, term, key = triples[0]
    for more in match(pattern, term, found, (*at, key)):
        yield from _all(triples[1:], more, at)


def _key(node):
    return getattr(node.parts[1], "token", None)


def _path(at, hole):
    return [(*at, *hole[:n]) for n in range(len(hole))]


def _plugged(node, term):
    """In a form, the term may have the hole that is being tried. Then so must the filler."""
    marked = [at for at, part in positions(term) if part is HOLE]
    plain = put(term, marked[0], "hole") if marked else term
    parts = dict(positions(term))
    holes = [hole for hole, _ in contexts(node.parts[0], plain)]
    return [(h, parts[h]) for h in holes if not marked or marked[0][: len(h)] == h]


def _is_repeated(pattern, found):
    if isinstance(pattern, Var | Suspension):
        return isinstance(pattern, Suspension) or pattern.token in found
    if type(pattern) is Plug:
        return _key(pattern) is not None and _key(pattern) in found
    names = [*[(b, "bound") for b in binders(pattern)], *getattr(pattern, "envs", ())]
    return any(name in found for name in names)


def _named(found, binder, atom):
    return [found | {binder: atom}] if found.get(binder, atom) is atom else []


def _scope(pattern, term, found, at):
    if isinstance(pattern, Lam):
        return _named(found, pattern.binder, term.binder)
    return _bindings(pattern.bindings, pattern.envs, dict(term.bindings), found, at)


def _bindings(written, envs, pool, found, at):
    if not written:
        for homes in product(envs, repeat=len(pool)):
            pairs = list(zip(homes, pool.items()))
            if all(_may_hold(env, value) for env, (_, value) in pairs):
                yield found | {e: [pair for env, pair in pairs if env is e] for e in envs}
        return
    binder, value = written[0]
    for atom in pool:
        for first in _named(found, binder, atom):
            for last, rest, more in _links(value, atom, pool, [], first, at):
                filler = value.parts[2] if type(value) is Chain else value
                for done in match(filler, pool[last], more, (*at, last)):
                    yield from _bindings(written[1:], envs, rest, done, at)


def _may_hold(env, value):
    return is_member(class_of(env), value) if class_of(env) else any(match(ANY, value, {None: 0}))


def _links(chain, atom, pool, links, found, at):
    rest = {b: value for b, value in pool.items() if b is not atom}
    yield atom, rest, found | ({_key(chain): links} if type(chain) is Chain else {})
    if type(chain) is Chain and any(match(ANY, pool[atom], {None: 0})):
        for hole, part in contexts(chain.parts[0], pool[atom]):
            if type(part) is Atom and part in rest:
                more = _with(found, None, None, *_path((*at, atom), (*hole, 0)))
                yield from _links(chain, part, rest, [*links, (pool[atom], hole, part)], more, at)


def matches(pattern, term, found):
    for each in match(pattern, term, found):
        if all(same(build(part, each), other) for part, other in each.get(LATER, ())):
            yield each | {LATER: ()}


# Building


def build(pattern, found):
    """An atom that the match lacks is a new one, unless it is a constant."""
    if isinstance(pattern, Suspension):
        names = {build(a, found): build(b, found) for a, b in pattern.perm.images.items()}
        return apart(found[pattern.var.token], names)
    if isinstance(pattern, Var):
        return found[pattern.token]
    if type(pattern) is Atom:
        return found.get(pattern, pattern)
    if type(pattern) is Plug:
        return put(*found[_key(pattern)], build(pattern.parts[2], found))
    if type(pattern) is Replace:
        term, atom, value = (build(part, found) for part in pattern.parts)
        return apart(term, {atom: value})
    if isinstance(pattern, Lam | Letrec):
        found = {binder: Atom() for binder in binders(pattern)} | found
    if isinstance(pattern, Lam):
        return Lam(found[pattern.binder], build(pattern.body, found))
    if isinstance(pattern, Letrec):
        bindings = [pair for env in pattern.envs for pair in found[env]]
        for binder, value in pattern.bindings:
            binder = found[binder]
            for link, _, following in found[_key(value)] if type(value) is Chain else ():
                bindings.append((binder, link))
                binder = following
            bindings.append(
                (binder, build(value.parts[2] if type(value) is Chain else value, found))
            )
        return Letrec(bindings, build(pattern.body, found))
    return tuple(build(part, found) for part in pattern) if type(pattern) is tuple else pattern


def _operand(side, found):
    """The binders that it stands for, and its value as a term."""
    if type(side) is EnvVar:
        return [b for b, _ in found[side]], ("env", *[x for pair in found[side] for x in pair])
    if isinstance(side, Var) and class_of(side) and class_of(side).is_context:
        if side.token[0] == "$":
            links = found[side.token]
            return [atom for *_, atom in links], ("env", *[link for link, *_ in links])
        term, hole = found[side.token]
        above = [part for at, part in positions(term) if at in _path((), hole)]
        return [binder for node in above for binder in binders(node)], put(term, hole, HOLE)
    return [value := build(side, found)], value


def satisfying(conditions, found):
    """A condition is (left, sign, right). An equation gives its right side's variables values."""
    if not conditions:
        yield found
        return
    (left, sign, right), more = conditions[0], [found]
    if sign == "=":
        more = matches(right, apart(build(left, found)), found)
    elif sign == "∈":
        more *= is_member(right, build(left, found))
    elif sign == "#":
        atoms, inside = _operand(left, found)[0], free(_operand(right, found)[1])
        more *= all(type(atom) is Atom and atom not in inside for atom in atoms)
    elif right == ():
        more *= any(found[env] for env in ([left] if type(left) is EnvVar else left))
    else:
        more *= not same(_operand(left, found)[1], _operand(right, found)[1])
    for each in more:
        yield from satisfying(conditions[1:], each)


def steps(rule, term):
    """Each step's position, the positions that it needs, and what it makes of the whole term."""
    conditions = [(a, "#", t) for a, t in rule._fresh] + [(s, "≠", t) for s, t in rule._unequal]
    for at, part in [((), term)] if rule.top else positions(term):
        for first in matches(rule.lhs, part, {}):
            for found in satisfying(conditions, first):
                used = {(*at, *position) for position in found.get(USED, ())}
                yield at, used, put(term, at, build(rule._rhs, found))


# Random instances


def generated(rng, pattern, scope, depth, anything, found=None, hole=None):
    """A ground term that may match the pattern or form. `anything(scope, depth)` fills blanks."""
    found = {} if found is None else found

    def inner(part, more=(), hole=hole):
        return generated(rng, part, [*scope, *more], depth, anything, found, hole)

    def of_class(cls, scope, hole):
        forms = sorted(cls.forms, key=lambda form: (_needs(form, 3), rng.random()))
        form = rng.choice(forms) if depth > 0 else forms[0]
        return generated(rng, form, scope, depth - 1, anything, None, hole)

    kind = type(pattern)
    if kind is Class:
        return of_class(pattern, scope, hole)
    if kind is Plug:
        return of_class(pattern.parts[0], scope, lambda more: inner(pattern.parts[2], more))
    if isinstance(pattern, Var | Suspension):
        pattern = getattr(pattern, "var", pattern)
        if pattern.token not in found:
            found[pattern.token] = inner(class_of(pattern) or ANY)
        return found[pattern.token]
    if kind is Blank:
        if pattern in (HOLE, ANY):
            return hole(scope) if pattern is HOLE else anything(scope, depth - 1)
        return rng.choice({Blank.ATOM: scope, Blank.NUMBER: [0, 1]}.get(pattern, "st"))
    own = [Atom() for _ in binders(pattern)]
    found.update(zip(binders(pattern), own))
    if isinstance(pattern, Lam):
        return Lam(own[0], inner(pattern.body, own))
    if isinstance(pattern, Letrec):
        items = [
            (Atom(), class_of(e) or ANY) for e in pattern.envs for _ in range(rng.randrange(3))
        ]
        for binder, value in zip(own, pattern.values):
            for _ in range(rng.randrange(3) * (type(value) is Chain)):
                items.append((binder, Plug(value.parts[0], ANY, binder := Atom())))
            items.append((binder, value.parts[2] if type(value) is Chain else value))
        own = [binder for binder, _ in items if rng.random() < 0.7]
        return Letrec([(b, inner(value, own)) for b, value in items], inner(pattern.body, own))
    if kind is tuple:
        return tuple(inner(part) for part in pattern)
    return found.get(pattern, pattern) if kind is Atom else pattern


def _needs(form, depth):
    """About how deep its smallest member is."""
    if type(form) is Class:
        return 1 + min(_needs(each, depth - 1) for each in form.forms) if depth else 9
    parts = form.parts if type(form) in (Plug, Chain) else [part for _, part in children(form)]
    return max([_needs(part, depth) for part in parts], default=0)
