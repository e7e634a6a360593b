"""Running tasks on a `concurrent.futures.Executor`, with our time-outs and errors."""

from __future__ import annotations

import pickle
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, NoReturn

from unification import Var

from nomkanren.collector import rare_collections
from nomkanren.deadline import checkpoint, seconds_left, within
from nomkanren.errors import NomkanrenError

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

_FROM_A_WORKER = "This was raised in one of the executor's workers."
_PAUSE_SECONDS = 0.1


def require_executor(executor: Any) -> None:
    if executor is not None and (isinstance(executor, type) or not hasattr(executor, "submit")):
        raise NomkanrenError(f"executor takes a concurrent.futures.Executor, not {executor!r}")


def _work(function: Callable[..., Any], args: Any, timeout: float | None, last_id: int) -> Any:
    Var._id = max(Var._id, last_id)  # kanren's new variables must differ from the caller's.
    try:
        with rare_collections:
            return next(within(timeout, (function(*args) for _ in range(1))))
    except Exception as error:
        error.add_note(_FROM_A_WORKER)
        raise


class Tasks:
    """Calls of one function. Leaving cancels the rest."""

    def __init__(self, executor: Executor, function: Callable[..., Any]) -> None:
        self._executor, self._function = executor, function
        self.unread: set[Future[Any]] = set()

    def __enter__(self) -> Tasks:
        return self

    def __exit__(self, *_: object) -> None:
        for future in self.unread:
            future.cancel()

    def submit(self, *args: Any) -> Future[Any]:
        # The caller times out first, so the worker's time-out only stops a task that runs on.
        left = seconds_left()
        task = self._function, args, None if left is None else left + 1, Var._id
        try:
            future = self._executor.submit(_work, *task)
        except Exception as error:
            self._explain(error, args)
        future.arguments = args  # type: ignore[attr-defined]
        self.unread.add(future)
        return future

    def wait(self, futures: Iterable[Future[Any]]) -> None:
        """Until one is done, or for a moment."""
        from concurrent.futures import FIRST_COMPLETED, wait

        wait(list(futures), _PAUSE_SECONDS, FIRST_COMPLETED)
        checkpoint()

    def result(self, future: Future[Any]) -> Any:
        self.unread.discard(future)
        try:
            return future.result()
        except Exception as error:
            self._explain(error, future.arguments)  # type: ignore[attr-defined]

    def _explain(self, error: Exception, args: Any) -> NoReturn:
        if _FROM_A_WORKER not in getattr(error, "__notes__", ()):
            try:
                pickle.dumps(args)
            except Exception as cause:
                raise NomkanrenError(
                    f"the work can't be pickled for the executor ({cause}): define each relation "
                    "and function at the top level of a module, with no lambda or generator, and "
                    "use nomkanren's goals in place of kanren's"
                ) from error
        raise error
