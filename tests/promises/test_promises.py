"""Programs keep working, and stored data keeps opening."""

import inspect
import json
import pickle
import shlex
from importlib import import_module
from pathlib import Path

import kanren
import pytest

from nomkanren import Letrec, alpha_eq, canonical, overlaps, parse, run, show, unifyo, variables
from nomkanren.cli.main import main
from tests.promises import samples, stored

VERSION_1, VERSION_2 = VERSIONS = [Path(__file__).parent / f"version{n}" for n in (1, 2)]


def text(name, version=VERSION_1):
    return (version / name).read_text(encoding="utf-8")


def loaded(name, version=VERSION_1):
    return pickle.loads((version / name).read_bytes())


PICKLES = {version.name: loaded("stored.pickle", version) for version in VERSIONS}
# Where both releases have a sample, the second counts: it mended some faults of the first.
OBSERVED = json.loads(text("stored.json")) | json.loads(text("stored.json", VERSION_2))
TRANSCRIPTS = text("commands.txt", VERSION_2).split("$ nomkanren ")[1:]


@pytest.mark.parametrize("version", VERSIONS, ids=lambda version: version.name)
def test_released_names_keep_their_parameters(version):
    for line in text("names.txt", version).splitlines():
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


@pytest.mark.parametrize("transcript", TRANSCRIPTS, ids=lambda each: each.splitlines()[0])
def test_commands_print_what_the_second_release_printed(transcript, capsys, monkeypatch):
    monkeypatch.chdir(VERSION_2)
    command, _, expected = transcript.partition("\n")
    status = main(shlex.split(command))
    assert f"{capsys.readouterr().out}exit status {status}\n" == expected


@pytest.mark.filterwarnings("ignore:a goal still waits")
@pytest.mark.parametrize(("version", "name"), [(v, name) for v in PICKLES for name in PICKLES[v]])
def test_what_a_release_pickled_does_what_it_did(version, name):
    assert stored.observed(name, pickle.loads(PICKLES[version][name])) == OBSERVED[name]


@pytest.mark.parametrize("version", PICKLES)
@pytest.mark.parametrize("name", ["fresh", "fresh EnvVar", "binder on the right", "llet-e"])
def test_a_pickled_rule_has_its_overlaps_and_can_be_pickled_again(version, name):
    rule = pickle.loads(pickle.dumps(pickle.loads(PICKLES[version][f"rule: {name}"])))
    others = [stored.RULES[each]() for each in ("plain", "lbeta", "lapp")]
    found, made = (list(overlaps(each, others)) for each in (rule, stored.RULES[name]()))
    assert len(found) == len(made) > 0
