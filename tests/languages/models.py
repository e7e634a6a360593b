"""Substitution, call by need and decomposition, written directly and naively."""

from nomkanren import Atom, Lam, Letrec, atoms
from tests.laws.model import Pair

NAMES = atoms("x y z")  # So few that most terms shadow one, and they are the rules' own.


def random_term(rng, depth, leaves=NAMES, pairs=False):
    roll = rng.random()
    if not depth or roll < 0.15:
        return rng.choice(leaves)
    s, t, u = (random_term(rng, depth - 1, leaves, pairs) for _ in range(3))
    if roll < 0.4:
        return Lam(rng.choice(NAMES), s)
    if roll < 0.7:
        return rng.choice([Pair(s, t), [s, t]]) if pairs and roll < 0.55 else ("app", s, t)
    names = rng.sample(NAMES, rng.choice((1, 2, 2, 3)))
    return Letrec(zip(names, [s, t, Lam(NAMES[0], rng.choice(leaves))]), u)


def replaced(values, term):
    """Every binder gets a new name, so nothing is captured, and no name is bound twice."""
    match term:
        case Atom():
            return values.get(term, term)
        case Lam(binder, body):
            return Lam(new := Atom(), replaced(values | {binder: new}, body))
        case Letrec(bindings, body):
            inner = values | {binder: Atom() for binder, _ in bindings}
            return Letrec(
                {inner[b]: replaced(inner, v) for b, v in bindings}, replaced(inner, body)
            )
        case Pair(left, right):
            return Pair(replaced(values, left), replaced(values, right))
        case tuple() | list():
            return type(term)(replaced(values, part) for part in term)
    return term


def _spine(term):
    arguments = []
    while type(term) is tuple:
        _, term, argument = term
        arguments.insert(0, argument)
    return term, arguments


def _applied(head, arguments):
    for argument in arguments:
        head = "app", head, argument
    return head


def _contracted(term):
    head, arguments = _spine(term)
    if arguments and isinstance(head, Lam):
        return "lbeta", _applied(Letrec({head.binder: arguments[0]}, head.body), arguments[1:])
    if arguments and isinstance(head, Letrec):
        moved = Letrec(head.bindings, ("app", head.body, arguments[0]))
        return "lapp", _applied(moved, arguments[1:])
    return None


def need_step(term):
    """The name and the result of the standard step, or None."""
    term = replaced({}, term)
    if not isinstance(term, Letrec):
        return _contracted(term)
    heap, here, visited = {**dict(term.bindings), None: term.body}, None, set()
    user = None  # The last place on the way that is more than a name: the body, or an application.

    def letrec(changes):
        new = heap | changes
        return Letrec({name: value for name, value in new.items() if name}, new[None])

    while here not in visited:
        visited.add(here)
        value = heap[here]
        head, arguments = _spine(value)
        if step := _contracted(value):
            return step[0], letrec({here: step[1]})
        if isinstance(value, Letrec):
            return "llet-e" if here else "llet-in", letrec(
                {here: value.body, **dict(value.bindings)}
            )
        if isinstance(value, Lam):
            copy = _applied(value, _spine(heap[user])[1])
            return ("cp-e" if user else "cp-in", letrec({user: copy})) if here else None
        if head not in heap:
            return None
        user, here = here if arguments else user, head
    return None


# A grammar is a dict from names to lists of forms. A form is "□", "_", "Atom", a name, a number,
# ("app", form, form), ("λ", form), or ("letrec", a form for one binding, one for the body).


def random_grammar(rng):
    def form(depth, leaves):
        if not depth or rng.random() < 0.3:
            return rng.choice(leaves)
        inner, other = form(depth - 1, leaves), form(depth - 1, ["_", "_", "_", "S", "T", "Atom"])
        parts = rng.choice([(inner, other), (other, inner)])
        return rng.choice([("app", *parts), ("app", *parts), ("λ", inner), ("letrec", *parts)])

    terms = {name: [form(2, ["S", "T", "Atom", "_", 0]) for _ in range(2)] for name in "ST"}
    contexts = {
        name: [form(rng.choice((1, 1, 2)), ["J", "K", "□"]) for _ in range(5)] for name in "JK"
    }
    return {name: [0, *forms] for name, forms in terms.items()} | {
        name: [base, *contexts[name]] for name, base in (("J", ("λ", "□")), ("K", "□"))
    }


def as_text(grammar):
    def text(form):
        if type(form) is not tuple:
            return str(form)
        pattern = {"app": "app({}, {})", "λ": "(λx. {})", "letrec": "(letrec x = {}; $_ in {})"}
        return pattern[form[0]].format(*map(text, form[1:]))

    return "".join(
        f"{name} ::= {' | '.join(map(text, forms))}\n" for name, forms in grammar.items()
    )


def has_form(grammar, form, term, met=()):
    """The term may hold the string "□"."""
    if form in grammar:
        return form not in met and any(
            has_form(grammar, f, term, (*met, form)) for f in grammar[form]
        )
    match form, term:
        case "_", _:
            return True
        case "Atom", _:
            return isinstance(term, Atom)
        case ("app", *forms), ("app", *parts):
            choices = [parts]
        case ("λ", *forms), Lam(_, body):
            choices = [[body]]
        case ("letrec", *forms), Letrec(bindings, body):
            choices = [[value, body] for _, value in bindings]
        case _:
            return type(form) is not tuple and form == term
    return any(all(has_form(grammar, *pair) for pair in zip(forms, parts)) for parts in choices)


def splits(term):
    """Each subterm, with a function that puts another in its place."""
    yield term, lambda new: new
    match term:
        case ("app", s, t):
            parts = [(s, lambda new: ("app", new, t)), (t, lambda new: ("app", s, new))]
        case Lam(binder, body):
            parts = [(body, lambda new: Lam(binder, new))]
        case Letrec(pairs, body):
            parts = [(v, lambda new, b=b: Letrec(dict(pairs) | {b: new}, body)) for b, v in pairs]
            parts.append((body, lambda new: Letrec(pairs, new)))
        case _:
            parts = []
    for part, outer in parts:
        for found, inner in splits(part):
            yield found, lambda new, outer=outer, inner=inner: outer(inner(new))
