"""Programs keep working, and stored data keeps opening."""

import inspect
import pickle
from importlib import import_module
from pathlib import Path

import kanren
import pytest

from nomkanren import Letrec, alpha_eq, canonical, parse, run, show, unifyo, variables
from nomkanren.cli.main import main
from tests.promises import samples

VERSION_1 = Path(__file__).parent / "version1"


def text(name):
    return (VERSION_1 / name).read_text(encoding="utf-8")


def loaded(name):
    return pickle.loads((VERSION_1 / name).read_bytes())


def test_released_names_keep_their_parameters():
    for line in text("names.txt").splitlines():
        module, name, *parameters = line.split()
        found = getattr(import_module(module), name)
        if parameters:
            assert list(inspect.signature(found).parameters)[: len(parameters)] == parameters


def test_a_problem_file_gives_the_same_json(capsys):
    assert main(["solve", str(VERSION_1 / "problem.txt"), "--json"]) == 0
    assert capsys.readouterr().out == text("problem.jsonl")


def test_canonical_forms_are_the_same():
    forms = [show(canonical(parse(source))) for source in samples.TEXTS]
    assert forms == text("canonical.txt").splitlines()


@pytest.mark.parametrize("kind", samples.named())
def test_pickled_terms_and_answers_open_whole(kind):
    stored, made = loaded("named.pickle")[kind], samples.named()[kind]
    assert stored == made and repr(stored) == repr(made)


def test_pickled_new_atoms_and_anonymous_variables_keep_their_identity():
    term, new, ours, theirs, answer = loaded("anonymous.pickle")
    assert term == Letrec({new: ("f", ours, theirs)}, new) and answer.value == ("g", theirs)
    assert {ours, theirs}.isdisjoint([*variables(50), *[kanren.var(f"_{n}") for n in range(50)]])
    (filled,) = run(0, term, unifyo((ours, theirs), (1, 2)))
    assert alpha_eq(filled, parse("letrec a = f(1, 2) in a"))
