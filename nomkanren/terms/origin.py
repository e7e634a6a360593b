"""A name for this process, which keeps its new atoms and variables apart from another's."""

import os

_name = os.urandom(8).hex()


def process_name() -> str:
    return _name


def _rename() -> None:
    global _name
    _name = os.urandom(8).hex()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_rename)
