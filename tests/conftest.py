import kanren
import pytest
from unification.core import _unify

import nomkanren


@pytest.fixture(params=[kanren, nomkanren], ids=["kanren", "nomkanren"])
def host(request):
    return request.param


@pytest.fixture
def add_rule(recwarn):
    """Adds rules to kanren's `_unify` for one test."""
    before = dict(_unify.funcs)
    yield _unify.add
    _unify.funcs.clear()
    for signature, function in before.items():
        _unify.add(signature, function)
