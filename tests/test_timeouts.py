"""A time-out lands in the middle of large input. The clock here advances by one at each reading."""

import os
import sys
from itertools import count

import pytest

from nomkanren import Rule, SearchLimit, canonical, deadline, minimize, overlaps, parse, show, var
from nomkanren.cli.main import main
from tests.building import doubled, tower

X = var("X")
DEEP = tower(0, 300, lambda term, _: ("f", term))


@pytest.fixture(autouse=True)
def ticking(monkeypatch):
    monkeypatch.setattr(deadline, "monotonic", count().__next__)


def test_overlaps_of_a_deep_rule_stop_between_places():
    rule = Rule(tower(X, 40, lambda term, _: ("f", term)), X)
    with pytest.raises(SearchLimit) as limit:
        list(overlaps(rule, timeout=400))
    assert 0 < len(limit.value.answers) < 39 == len(list(overlaps(rule)))


def test_overlaps_stop_while_they_list_the_places_of_a_shared_term():
    with pytest.raises(SearchLimit):
        next(overlaps(Rule(doubled(X, 40), X), timeout=1000))


@pytest.mark.parametrize(
    ("function", "argument"),
    [(parse, show(DEEP)), (show, DEEP), (canonical, DEEP), (minimize, DEEP)],
    ids=["parse", "show", "canonical", "minimize"],
)
def test_work_on_a_large_term_is_cut_short(function, argument):
    with pytest.raises(SearchLimit):
        next(deadline.within(100, map(function, [argument])))


@pytest.mark.parametrize("command", [["solve"], ["overlaps"], ["normalize", "a"]])
def test_a_commands_timeout_covers_parsing(command, tmp_path, capsys):
    line = "f(X) = X\n" if command == ["solve"] else "f(X) -> X\n"
    (path := tmp_path / "long").write_text(line * 500 + "a syntax error")
    assert main([command[0], str(path), *command[1:], "--timeout", "200"]) == 3
    assert capsys.readouterr().err == "nomkanren: timed out after 200 s\n"


@pytest.mark.skipif(os.name != "posix", reason="only there can a pipe be watched")
def test_a_commands_timeout_covers_the_wait_for_input(monkeypatch):
    reader, writer = os.pipe()
    with open(reader) as pipe, open(writer, "w"):
        monkeypatch.setattr(sys, "stdin", pipe)
        assert main(["solve", "-", "--timeout", "1"]) == 3
