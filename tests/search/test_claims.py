"""The lines of an answer, and the entries of old pickles."""

import pickle
import runpy

import pytest

from nomkanren import answers, atoms, parse, unifyo, var
from nomkanren.search.results import claims
from nomkanren.search.results.answer import all_claims, said_claims
from nomkanren.solver.builtin.absence import Absence


@pytest.mark.parametrize("is_pickled", [False, True])
def test_an_equation_between_letrecs_says_that_their_binders_are_atoms(is_pickled):
    s, t = parse("letrec A = X; $E in Z"), parse("letrec B = Y; $F in W")
    answer = next(answers((s, t), unifyo(s, t)))
    answer = pickle.loads(pickle.dumps(answer)) if is_pickled else answer
    assert [claim.entry[0] for claim in all_claims(answer) if claim.is_equation] == ["unifyo"]
    assert answer.atomic and "atomo" not in [claim.entry[0] for claim in said_claims(answer)]


def test_old_entries_open_whatever_a_constraint_now_prints_as(monkeypatch):
    monkeypatch.setattr(Absence, "name", "lacks")
    constraint_from = runpy.run_path(claims.__file__)["constraint_from"]
    assert type(constraint_from(("absento", *atoms("a"), var()))) is Absence
