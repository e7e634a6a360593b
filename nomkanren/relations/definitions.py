"""A relation, and a call of an inductive one."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from functools import cached_property
from inspect import Signature, signature, unwrap
from typing import Any

from nomkanren.errors import NomkanrenError
from nomkanren.relations.compiler.code import Code, Entry
from nomkanren.relations.compiler.tracing import Refusal
from nomkanren.search.copying.templates import Maker, Record, Template
from nomkanren.search.engine.calls import Calls
from nomkanren.search.engine.turns import CALL
from nomkanren.search.goals import All, Goal, written
from nomkanren.search.goals.events import LEFT, Entered, Logged
from nomkanren.search.goals.foreign import returned_goal
from nomkanren.solver.store.state import State
from nomkanren.terms.protocol import Term

NO_KEYWORDS: dict[str, Any] = {}


class Definition(Record):
    """`options` are the decorator's. `relation` is the function that users call."""

    is_coinductive, is_definition = False, True

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        if not callable(function):
            raise NomkanrenError(f"a relation is made from a function, not from {function!r}")
        self.function, self.options = function, options
        self.name = getattr(function, "__name__", repr(function))
        # A relation that is defined anew at each call of another is still one relation.
        self.key = id(getattr(unwrap(function), "__code__", function)) + self.is_coinductive
        self.relation: Any = None
        self.is_compiled = options["compiled"]
        self._codes: dict[Hashable, Code] = {}

    def call(self, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Goal:
        return Call(self, args, kwargs)

    def run(self, args: Sequence[Any], kwargs: dict[str, Any]) -> Goal:
        goal = self.function(*args, **kwargs)
        return (
            goal if isinstance(goal, Goal) else returned_goal(goal, "the relation", self.function)
        )

    def body(self, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Goal:
        if self.is_compiled:
            code, arguments = self._code(args, kwargs)
            if code.serves(arguments):
                return Entry(code, arguments)
        return self.run(args, kwargs)

    def _code(self, args: tuple[Any, ...], kwargs: dict[str, Any]) -> tuple[Code, Sequence[Term]]:
        if self.arity is not None:
            args, kwargs = self.arguments(args, kwargs), NO_KEYWORDS
        shape = len(args), tuple(kwargs)
        if shape not in self._codes:
            self._codes.setdefault(shape, Code(self, *shape))
        return self._codes[shape], (*args, *kwargs.values())

    def code_ahead(self, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
        """The code and its arguments, if any, for a call that the search may never get to."""
        try:
            return self._code(args, kwargs) if self.is_compiled else None
        except (TypeError, Refusal):  # The call itself will raise it.
            return None

    def direct_code(self, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
        """The code and its arguments, if compiled code can make this call as a step."""
        if not self.is_compiled or type(self) is not Definition or self._has_variables:
            return None
        found = self.code_ahead(args, kwargs)
        return found if found and found[0].serves(found[1]) and found[0].trace.is_closed else None

    @cached_property
    def _has_variables(self) -> bool:
        return bool(Template(self).holes)

    @cached_property
    def signature(self) -> Signature:
        return signature(self.function)

    @cached_property
    def arity(self) -> int | None:
        """The number of parameters, if all can be given by position."""
        parameters = self.signature.parameters.values()
        is_plain = all(each.kind <= each.POSITIONAL_OR_KEYWORD for each in parameters)
        return len(parameters) if is_plain else None

    def arguments(self, args: tuple[Any, ...], kwargs: dict[str, Any]) -> tuple[Term, ...]:
        """One for each parameter, however the call was spelled: by position, name or default."""
        if len(args) == self.arity and not kwargs:
            return args
        bound = self.signature.bind(*args, **kwargs)
        bound.apply_defaults()
        return tuple(bound.arguments.values())

    def spelled(self, arguments: Sequence[Term]) -> tuple[tuple[Any, ...], dict[str, Any]]:
        """The inverse of `arguments`."""
        if self.arity is not None:
            return tuple(arguments), NO_KEYWORDS
        bound = self.signature.bind_partial()
        bound.arguments.update(zip(self.signature.parameters, arguments))
        return bound.args, bound.kwargs

    def taken_apart(self) -> tuple[Sequence[Any], Maker]:
        def make(parts: Sequence[Any]) -> Definition:
            is_same = parts[0] is self.function and parts[1] is self.options
            return self if is_same else type(self)(parts[0], **parts[1])

        return [self.function, self.options], make

    def __getstate__(self) -> Any:
        """Only a pickler that copies functions, as Dask's does, gets this far."""
        return vars(self) | {"_codes": {}}


class Call(Goal):
    __slots__ = ("args", "definition", "kwargs")
    tag = CALL

    def __init__(self, definition: Any, args: tuple[Any, ...], kwargs: dict[str, Any]) -> None:
        self.definition, self.args, self.kwargs = definition, args, kwargs

    @property
    def relation_name(self) -> str:
        return str(self.definition.name)

    def expand(self, state: State, calls: Calls) -> tuple[Goal, Calls]:
        gate = calls.scope.gate
        return (gate.call(self), calls) if gate else self.admitted(state, calls)

    def admitted(self, state: State, calls: Calls) -> tuple[Goal, Calls]:
        definition = self.definition
        if definition.key not in calls.current:
            calls = calls.entering(definition.key, definition.name, definition.is_coinductive)
        body = (definition.body if definition.is_compiled else definition.run)(
            self.args, self.kwargs
        )
        return (All((Logged(self.entered()), body, LEFT)) if calls.logs else body), calls

    def __reduce__(self) -> tuple[Any, ...]:
        definition = self.definition
        if definition.relation:
            return _called, (definition.relation, self.args, self.kwargs)
        # A copy of a relation, for other values of its variables, has no name to be found by.
        recipe = type(definition), definition.function, definition.options
        return _called_anew, (*recipe, self.args, self.kwargs)

    def entered(self) -> Entered:
        args, kwargs = self.args, self.kwargs
        if kwargs:
            bound = self.definition.signature.bind(*args, **kwargs)
            args, kwargs = bound.args, bound.kwargs
        return Entered(self.definition.name, (*args, *kwargs.values()))

    def __repr__(self) -> str:
        return written(self.definition.name, (*self.args, *self.kwargs.values()))


def _called(relation: Callable[..., Goal], args: Any, kwargs: dict[str, Any]) -> Goal:
    return relation(*args, **kwargs)


def _called_anew(kind: type[Definition], function: Any, options: Any, *arguments: Any) -> Goal:
    return kind(function, **options).call(*arguments)
