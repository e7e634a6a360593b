"""Code that builds a term, or unifies a value with it, within one clause.

In that code, `b` is the bindings, `g` the guarded tokens, and `break` fails the clause.
"""

from __future__ import annotations

from collections.abc import Container, Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from cons.core import ConsPair

from nomkanren.deadline import checkpoint
from nomkanren.relations.compiler.tracing import size_of
from nomkanren.search.copying.templates import Template
from nomkanren.solver.rules.plain import SIMPLE
from nomkanren.terms.atoms import Atom, stem
from nomkanren.terms.cells import cell
from nomkanren.terms.nodes import Lam
from nomkanren.terms.protocol import KIND, VARIABLE, Term

# Larger terms are not taken apart in code: they are copied from a template, and equated.
_MOST_NODES = 40
_LONGEST_LIST = 6
# Python's own compiler can't be interrupted.
_MOST_LINES = 10_000


class NotWorthCompiling(Exception):
    """The code would take more than linear time to write, or be too long to compile at one go."""


class Source:
    """Lines of code, and the values that they name. A user's constant is never written out.

    `budget` is how many goals and parts of terms may still be read to write it.
    """

    def __init__(self, namespace: dict[str, Any], budget: int) -> None:
        self._lines: list[str] = []
        self.namespace, self._budget = namespace, budget
        self._indent = self._count = self._locals = 0

    def spend(self, cost: int) -> None:
        checkpoint()
        self._budget -= cost
        if self._budget < 0 or len(self._lines) > _MOST_LINES:
            raise NotWorthCompiling

    def template(self, thing: Any, own: Container[Hashable] = ()) -> Template:
        template = Template(thing, own.__contains__)
        self.spend(size_of(template))
        return template

    def add(self, *lines: str) -> None:
        self._lines += ["    " * self._indent + line for line in lines]
        self.spend(0)

    def function(self, file: str) -> Any:
        """Compile the lines so far, which define `code`, and start anew."""
        text, self._lines = "\n".join(self._lines), []
        exec(compile(text, file, "exec"), self.namespace)
        return self.namespace.pop("code")

    @contextmanager
    def block(self, header: str) -> Iterator[None]:
        self.add(header)
        self._indent += 1
        yield
        self._indent -= 1

    def name(self, prefix: str) -> str:
        self._count += 1
        return f"{prefix}{self._count}"

    def local(self) -> str:
        self._locals += 1
        return f"t{self._locals}"

    def reuse_locals(self) -> None:
        """Python sets up and clears each of a function's locals at every call."""
        self._locals = 0

    def value(self, value: Any) -> str:
        name = self.name("K")
        self.namespace[name] = value
        return name

    def walk(self, name: str) -> None:
        # Two quick look-ups take half the time of one `get`.
        self.add(f"while type({name}) is V and {name}.token in b: {name} = b[{name}.token]")


def listed(names: Sequence[str]) -> str:
    return "".join(f"{name}, " for name in names)


def key_of(term: Term) -> Hashable:
    return term.token if KIND[type(term)] == VARIABLE else term if type(term) is Atom else None


def _parts(term: Term) -> Sequence[Term] | None:
    """Those of the terms that code takes apart."""
    if type(term) is tuple or type(term) is list:
        return term
    return (term.car, term.cdr) if type(term) is ConsPair else None


def is_small(term: Term) -> bool:
    work = [term]
    for node in work:
        work += (node.body,) if type(node) is Lam else _parts(node) or ()
        if len(work) > _MOST_NODES:
            return False
    return True


class Patterns:
    """names    the Python local of each variable and atom that has a value by now.
    walked   the locals that are known to be no bound variable.
    exposed  the locals that are known to be no variable without that mark.
    """

    def __init__(
        self, source: Source, own: Mapping[Hashable, Term], names: dict[Hashable, str]
    ) -> None:
        self._source, self._own, self.names = source, own, names
        self.walked: set[str] = set()
        self._locals: dict[Hashable, str] = {}
        self._exposed: set[str] = set()
        self._just_made: set[str] = set()  # Made for the term at hand, and so in no other.

    def is_unset(self, term: Term) -> bool:
        return KIND[type(term)] == VARIABLE and term.token not in self.names

    def built(self, term: Term, known: list[str] | None = None, is_inner: bool = False) -> str:
        """An expression for the term. `known` gathers the locals in it that had values before."""
        source, key = self._source, key_of(term)
        if KIND[type(term)] == VARIABLE or key in self._own:
            return self._hole(key, term, known, is_inner)
        if type(term) in SIMPLE:
            return source.value(term)
        parts = _parts(term)
        is_lambda = type(term) is Lam and type(term.binder) is Atom
        if (parts is None and not is_lambda) or not is_small(term):
            return self.copied(term, known)
        if is_lambda:
            return f"lam({self.built(term.binder)}, {self.built(term.body, known, True)})"
        inner = [self.built(part, known, True) for part in parts or ()]
        if type(term) is not ConsPair:
            return f"({listed(inner)})" if type(term) is tuple else f"[{listed(inner)}]"
        name = source.local()
        source.add(f"{name} = new(Cons); {name}.car = {inner[0]}; {name}.cdr = {inner[1]}")
        return name

    def copied(self, thing: Any, known: list[str] | None = None) -> str:
        """An expression for a copy of any term or goal."""
        template = self._source.template(thing, self._own)
        if not template.holes:
            return self._source.value(thing)
        value, holes = self._source.value, template.holes.items()
        entries = [f"{value(key)}: {self._hole(key, hole, known, True)}" for key, hole in holes]
        return f"{value(template)}.filled({{{listed(entries)}}})"

    def _hole(self, key: Hashable, term: Term, known: list[str] | None, is_inner: bool) -> str:
        source, name = self._source, self.names.get(key)
        if name is None:
            name = self.names[key] = self._local(key)
            if type(term) is Atom:
                source.add(f"{name} = new_atom({source.value(stem(term))})")
            else:
                source.add(f'{name} = new(V); {name}.token = f"_v{{number()}}"')
                source.add(f"{name}.exposed = {is_inner}")
            self._just_made.add(name)
        elif type(term) is not Atom:
            if known is not None and name not in self._just_made:
                known.append(name)
            if is_inner and name not in self._exposed:
                source.add(f"if type({name}) is V: {name}.exposed = True")
        if is_inner:
            self._exposed.add(name)
        return name

    def _local(self, key: Hashable) -> str:
        """The same in each branch of the code, so that the branches can join."""
        return self._locals.setdefault(key, f"x{len(self._locals)}")

    def begin_term(self) -> None:
        self._just_made = set()

    def unify(self, left: Term, right: Term) -> None:
        self.begin_term()
        if KIND[type(left)] != VARIABLE or (self.is_unset(left) and KIND[type(right)] == VARIABLE):
            left, right = right, left
        if self.is_unset(left) and left.token not in self._source.template(right).holes:
            self._source.add(f"{self._local(left.token)} = {self.built(right)}")
            self.names[left.token] = self._local(left.token)
            return
        name = self.built(left)
        if not name.isidentifier() or name[0] == "K":
            expression, name = name, self._source.local()
            self._source.add(f"{name} = {expression}")
        self._match(name, right)
        self.walked.clear()

    def _match(self, name: str, pattern: Term) -> None:
        source, cls = self._source, type(pattern)
        self.begin_term()
        if self.is_unset(pattern):
            local = self.names[pattern.token] = self._local(pattern.token)
            source.add(f"{local} = {name}")
            self._exposed.update([local] * (name in self._exposed))
            return
        is_constant = cls in SIMPLE and key_of(pattern) not in self._own
        is_opened = _parts(pattern) is not None and (
            cls is not list or len(pattern) <= _LONGEST_LIST
        )
        if not (is_constant or cls is Lam or is_opened) or not is_small(pattern):
            self._equate(name, self.built(pattern))
            return
        if name not in self.walked:
            source.walk(name)
        self.walked.clear()
        names, exposed = dict(self.names), set(self._exposed)
        with source.block(f"if type({name}) is V:"):
            self._bind(name, pattern)
        self.names, self._exposed, exposed = names, exposed, self._exposed
        with source.block("else:"):
            self.begin_term()
            self._read(name, pattern)
        self._exposed &= exposed

    def _equate(self, name: str, expression: str) -> None:
        source = self._source
        general = f"b, later = equate({name}, {expression}, b, g, later)", "if b is None: break"
        if not expression.isidentifier() or expression[0] == "K":
            return source.add(*general)
        # Two values that are known by name: often both are leaves.
        with source.block(f"if type({name}) in SIMPLE and type({expression}) in SIMPLE:"):
            source.add(f"if {name} is not {expression} and {name} != {expression}: break")
        with source.block("else:"):
            source.add(*general)

    def _bind(self, name: str, pattern: Term) -> None:
        source, known = self._source, list[str]()
        source.add(f"u = {self.built(pattern, known)}; k = {name}.token")
        deep = " or ".join(f"type({each}) not in SIMPLE" for each in dict.fromkeys(known))
        check = f" or ({name}.exposed and ({deep}) and may_occur(k, b, {listed(known)}))"
        source.add(
            f"if k in g{check * bool(known)}: later = {name}, u, later", "else: b = b.set(k, u)"
        )

    def _read(self, name: str, pattern: Term) -> None:
        source, cls = self._source, type(pattern)
        if cls in SIMPLE:
            constant = source.value(pattern)
            with source.block(f"if {name} is not {constant}:"):
                source.add(f"if type({name}) in SIMPLE:", f"    if {name} != {constant}: break")
                with source.block("else:"):
                    self._equate(name, constant)
        elif cls is Lam:
            source.add(f"if type({name}) in NO_LAMBDAS: break")
            if pattern.binder in self._own and pattern.binder not in self.names:
                body, atom = source.local(), self.built(pattern.binder)
                source.add(f"{body}, later, goals = lambda_body({name}, {atom}, b, later, goals)")
                self._match_parts([body], [pattern.body])
            else:
                source.add(f"later = {name}, {self.built(pattern)}, later")
        elif cls is tuple:
            self._read_tuple(name, pattern)
        elif cls is ConsPair or pattern:
            self._read_cell(name, pattern if cls is ConsPair else cell(pattern[0], pattern[1:]))
        else:
            source.add(f"if type({name}) is list:", f"    if {name}: break")
            source.add(f"elif type({name}) is Cons or type({name}) is Tail: break")
            with source.block("else:"):
                self._equate(name, "[]")

    def _read_tuple(self, name: str, pattern: tuple[Term, ...]) -> None:
        source = self._source
        whole, parts = source.local(), [source.local() for _ in pattern]
        source.add(f"{whole} = {name}")
        with source.block(f"if type({name}) is not tuple:"):
            source.add(f"if type({name}) in NO_TUPLES: break")
            source.add(f"{whole}, later = tuple_parts({name}, {len(parts)}, b, later)")
            source.add(f"if {whole} is None: break")
        source.add(f"if len({whole}) != {len(parts)}: break", f"[{listed(parts)}] = {whole}")
        self._match_parts(parts, pattern)

    def _read_cell(self, name: str, pattern: Any) -> None:
        source = self._source
        head, tail = source.local(), source.local()
        source.add(f"if type({name}) is Cons: {head} = {name}.car; {tail} = {name}.cdr")
        with source.block(f"elif type({name}) is list:"):
            source.add(f"if not {name}: break")
            source.add(
                f"{head} = {name}[0]; {tail} = {name}[1:] if len({name}) < 17 else Tail({name}, 1)"
            )
        with source.block("else:"):
            source.add(f"u, later = cell_parts({name}, b, later)", "if u is None: break")
            source.add(f"{head}, {tail} = u")
        self._match_parts([head, tail], [pattern.car, pattern.cdr])

    def _match_parts(self, names: Sequence[str], patterns: Sequence[Term]) -> None:
        self._exposed.update(names)
        for name, pattern in zip(names, patterns):
            self._match(name, pattern)


def clash_test(
    name: str, pattern: Term, source: Source, own: Mapping[Hashable, Term]
) -> str | None:
    """A quick test that holds only if the walked value can't equal the pattern."""
    cls = type(pattern)
    if cls in SIMPLE and key_of(pattern) not in own:
        return (
            f"type({name}) in SIMPLE and {name} != {source.value(pattern)}"
            if pattern == pattern
            else None
        )
    if cls is Lam:
        return f"type({name}) in NO_LAMBDAS"
    if cls is ConsPair or (cls is list and pattern):
        return f"(not {name} if type({name}) is list else type({name}) in NO_CELLS)"
    if cls is list:
        return f"({name} if type({name}) is list else type({name}) is Cons)"
    if cls is not tuple:
        return None
    test = f"len({name}) != {len(pattern)}"
    if pattern and type(pattern[0]) is str:
        test += f" or (type({name}[0]) is str and {name}[0] != {source.value(pattern[0])})"
    return f"({test} if type({name}) is tuple else type({name}) in NO_TUPLES)"
