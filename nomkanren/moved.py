"""Pickles name a class or a function by its module. This finds those that have moved since."""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_FOLDERS = {
    "terms.python": "constants objects shapes user_rules",
    "terms.traversal": "clipping garbage layouts prefixes scopes support transform walking",
    "solver.store": "cycles state",
    "solver.rules": "equations freshness obeying occurs plain",
    "solver.builtin": "absence delayed unfold",
    "solver.bridge": "kanren_state stores",
    "search.engine": "calls forks posting scheduler scopes",
    "search.copying": "snapshots templates variants",
    "search.goals": "connectives events facts foreign letrecs primitives",
    "search.control": "commitment findall negation subsearch waiting",
    "search.results": "answer claims proofs queries reification",
}
_MODULES = {
    f"{folder.partition('.')[0]}.{module}": f"{folder}.{module}"
    for folder, modules in _FOLDERS.items()
    for module in modules.split()
} | {"search.relations": "search.goals.old_calls"}
_NAMES = {
    "search.goals.Foreign": "search.goals.foreign.Foreign",
    "search.goals._clause": "search.goals.connectives.as_clause",
    "search.waiting._Project": "search.control.computing._Project",
}


def finder_for(module: str) -> Callable[[str], Any]:
    """A `__getattr__` for a module, which gives the names that it once had."""
    old = module.partition(".")[2]

    def find(name: str) -> Any:
        is_whole = old in _MODULES and not name.startswith("__")
        place = _NAMES.get(f"{old}.{name}") or (is_whole and f"{_MODULES[old]}.{name}")
        if not place:
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        home, _, name = place.rpartition(".")
        return getattr(import_module(f"{__package__}.{home}"), name)

    return find


class _OldModules:
    """Python asks this last, when it has found no file for a module."""

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        package, _dot, module = name.partition(".")
        is_ours = package == __package__ and module in _MODULES
        return ModuleSpec(name, self) if is_ours else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = finder_for(module.__name__)


def install() -> None:
    sys.meta_path.append(_OldModules())
