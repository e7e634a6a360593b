"""Names that are imported when they are first used."""

from importlib import import_module
from types import ModuleType
from typing import Any

from nomkanren.deadline import alone_with

_namespace = vars(ModuleType)["__dict__"].__get__


class LazyPackage(ModuleType):
    """`_LATER` gives each such name's module."""

    _LATER: dict[str, str]

    def __getattr__(self, name: str) -> Any:
        if name not in self._LATER:
            raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")
        with alone_with(self):  # Two threads that import one subpackage's modules can deadlock.
            module = import_module(f"{self.__name__}.{self._LATER[name]}")
        return _namespace(self).setdefault(name, getattr(module, name))

    def __reduce__(self) -> tuple[Any, ...]:
        """For cloudpickle, which takes only plain modules for modules."""
        return import_module, (self.__name__,)

    @property
    def __dict__(self) -> Any:  # type: ignore[override]
        """`vars` and `dir` see every name."""
        for name in self._LATER:
            getattr(self, name)
        return _namespace(self)
