"""The rules that users have added to kanren's `_unify`, and the classes that they cover."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from kanren.term import unify_term
from unification import Var
from unification.core import _unify
from unification.more import _unify_object

from nomkanren.errors import NomkanrenError
from nomkanren.terms.classes import remember
from nomkanren.terms.protocol import KIND, VARIABLE, Term

_LIBRARIES = {"builtins", "collections", "cons", "etuples", "kanren", "nomkanren", "unification"}


def is_from_a_library(thing: Any) -> bool:
    return (getattr(thing, "__module__", None) or "").partition(".")[0] in _LIBRARIES


class _Ruled(dict[type, bool]):
    """For each class, whether a user's rule may have a say in what its values equal.

    kanren does not tell us of a new rule, so each query starts with `refresh`.
    """

    def __init__(self) -> None:
        self.active = self.covers_builtins = False
        self.edition = object()  # Another one whenever what a class equals may have changed.
        self.on_change: Callable[[], None] = lambda: None
        self._seen: dict[Any, Any] = {}
        self._functions: list[Any] = []
        self._classes: tuple[type, ...] = ()

    def refresh(self) -> None:
        if _unify.funcs == self._seen:
            return
        rules, functions, classes = dict(_unify.funcs), [], []
        for signature, function in rules.items():
            own = [cls for cls in signature[:2] if not is_from_a_library(cls)]
            is_structural = function is _unify_object or function is unify_term
            if not is_structural and (own or not is_from_a_library(function)):
                functions.append(function)
                classes += own or [cls for cls in signature[:2] if cls not in (object, Var)]
        self._functions, self._classes = functions, tuple(classes)
        self.active = bool(functions)
        self.covers_builtins = any(map(is_from_a_library, classes))
        self.clear()
        self.on_change()
        self._seen = rules  # Last, so that no other thread goes on before the rest is in place.

    def __missing__(self, cls: type) -> bool:
        return remember(self, cls, issubclass(cls, self._classes))

    def between(self, left: type, right: type) -> Callable[..., Any] | None:
        """The user's rule that kanren would apply to values of these classes."""
        function = _unify.dispatch(left, right, dict)
        return function if function in self._functions else None


RULED = _Ruled()


def refusal(cls: type, place: str) -> NomkanrenError:
    return NomkanrenError(
        f"{cls.__name__} has a kanren unifier of its own, which can't be obeyed {place}: "
        "register the class with nomkanren.decompose"
    )


def is_plain_variable(term: Term) -> bool:
    return KIND[type(term)] == VARIABLE and not RULED[type(term)]
