"""Running tasks on a `concurrent.futures.Executor`, with our time-outs and errors."""

from __future__ import annotations

import os
import pickle
from collections.abc import Callable, Iterable
from contextvars import Context
from typing import TYPE_CHECKING, Any, NoReturn

from unification import Var

from nomkanren.collector import rare_collections
from nomkanren.deadline import checkpoint, seconds_left, within
from nomkanren.errors import NomkanrenError
from nomkanren.parcels import Parcel

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

_FROM_A_WORKER = "This was raised in one of the executor's workers."
_PAUSE_SECONDS = 0.1


def require_executor(executor: Any) -> None:
    if executor is not None and (isinstance(executor, type) or not hasattr(executor, "submit")):
        raise NomkanrenError(f"executor takes a concurrent.futures.Executor, not {executor!r}")


def _work(function: Callable[..., Any], parcel: Parcel, timeout: float | None, last_id: int) -> Any:
    if Var._id < last_id:  # kanren's new variables must differ from the caller's.
        Var._id = last_id
    try:
        with rare_collections:
            # A forked worker would otherwise keep the deadline of the search that started it.
            return Context().run(next, within(timeout, map(parcel.reply, [function])))
    except Exception as error:
        error.add_note(_FROM_A_WORKER)
        raise


class Tasks:
    """Calls of one function. Leaving cancels the rest."""

    def __init__(self, executor: Executor, function: Callable[..., Any]) -> None:
        # A Dask client has `submit` too, but its futures are of another kind.
        self._executor: Executor = getattr(executor, "get_executor", lambda: executor)()
        self._function, self._name = function, os.urandom(8)
        self.unread: set[Future[Any]] = set()

    def __enter__(self) -> Tasks:
        return self

    def __exit__(self, *_: object) -> None:
        for future in self.unread:
            future.cancel()

    def submit(self, *args: Any) -> Future[Any]:
        # The caller times out first, so the worker's time-out only stops a task that runs on.
        left, parcel = seconds_left(), Parcel(args, self._name)
        task = self._function, parcel, None if left is None else left + 1, Var._id
        try:
            future = self._executor.submit(_work, *task)
        except Exception as error:
            self._explain(error, args)
        future.parcel = parcel  # type: ignore[attr-defined]
        self.unread.add(future)
        return future

    def wait(self, futures: Iterable[Future[Any]]) -> None:
        """Until one is done, or for a moment."""
        from concurrent.futures import FIRST_COMPLETED, wait

        wait(list(futures), _PAUSE_SECONDS, FIRST_COMPLETED)
        checkpoint()

    def result(self, future: Future[Any]) -> Any:
        self.unread.discard(future)
        parcel = future.parcel  # type: ignore[attr-defined]
        try:
            reply = future.result()
        except Exception as error:
            self._explain(error, parcel.arguments)
        return parcel.result(reply)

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
