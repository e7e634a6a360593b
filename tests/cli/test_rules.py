import json

import pytest

from nomkanren import alpha_eq, parse
from nomkanren.cli.main import main

JOINING = "one: f(g(X)) -> h(X)\ntwo: g(0) → 1\nthree: f(1) -> h(0)\n"


@pytest.fixture
def command(tmp_path, capsys):
    def call(name, text, *options):
        path = tmp_path / "some.rules"
        path.write_bytes(text if type(text) is bytes else text.encode())
        return main([name, str(path), *options]), *capsys.readouterr()

    return call


def test_each_overlap_is_printed_with_its_verdict(command):
    assert command("overlaps", JOINING, "--join")[:2] == (
        0,
        "f(g(0))\n  → h(0)   by one\n  → f(1)   by two\n  joins: no step | three\n"
        "1 overlap, 1 joined\n",
    )
    status, output, _ = command("overlaps", JOINING, "--join", "--limit", "0")
    assert status == 1 and output.count("no join found within the limit") == 2
    assert command("overlaps", "f(X) -> 0\nf(X) -> 1")[0] == 0


def test_json_has_one_object_for_each_overlap(command):
    text = r"eta: \x. app(M, x) -> M if x # M" + "\n" + r"beta: app(\y. B, N) -> let(N, \y. B)"
    status, output, errors = command("overlaps", text, "--json", "--join")
    first, second = map(json.loads, output.splitlines())
    assert status == 1 and "2 overlaps" in errors
    assert (first["rules"], first["constraints"], first["join"]) == (
        ["eta", "beta"],
        ["x # B'"],
        None,
    )
    assert alpha_eq(parse(first["peak"]), parse(r"\x. app(\y. B', x)"))
    assert set(second) == {"rules", "peak", "left", "right", "constraints", "join"}


@pytest.mark.parametrize(
    "text",
    [
        ("\ufeff" + JOINING.replace("\n", "\r\n")).encode(),
        JOINING.encode("utf-16"),
        "# one\n% two\n-- three\n\n" + JOINING.replace(" ", "\u00a0\t").replace("->", "\n->\n"),
        JOINING.replace(":", " :").replace(" -> ", "->").strip(),
    ],
)
def test_rule_files_are_read_forgivingly(command, text):
    assert command("overlaps", text, "--join") == command("overlaps", JOINING, "--join")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("f(X) -> Y", "lacks Y"),
        ("f(X) = X", "expected '->'"),
        ("f(X) -> X if f(a) # X", "left side of #"),
        ("f(X) -> X if a", "expected '#'"),
        ("f(X) -> X if a # Y", "lacks Y"),
        (r"bad: f(a, \a. X) -> X", "rule bad"),
        (r"\A. X -> X", "variable as a binder"),
        ("f(X) -> X, 1", "'if' or the end"),
    ],
)
def test_a_bad_rules_error_gives_its_line(command, line, cause):
    status, output, errors = command("overlaps", JOINING + line)
    assert (status, output) == (2, "") and "line 4" in errors and cause in errors


def test_normalize_prints_the_normal_form_or_says_why_not(command):
    assert command("normalize", JOINING, "k(f(1), g(0))")[:2] == (0, "k(h(0), 1)\n")
    assert json.loads(command("normalize", JOINING, "f(1)", "--json")[1]) == {
        "term": "h(0)",
        "trace": ["three"],
    }
    assert command("normalize", "f(X) -> f(f(X))", "f(0)", "--limit", "5")[0] == 3
    assert command("normalize", JOINING, "f(X)")[0] == 2
    assert (
        command("normalize", "if(1, X) -> X\nif(0, X) -> 0\n  if a # X", "if(0, a)")[1]
        == "if(0, a)\n"
    )


def test_a_file_with_no_variable_gets_a_hint(command):
    status, output, errors = command("normalize", "plus(x, zero) -> x", "plus(a, zero)")
    assert (status, output) == (0, "plus(a, zero)\n") and "upper case" in errors
    assert command("normalize", "one -> s(0)\n`+`(X, 0) -> X", "`+`(one, 0)") == (0, "s(0)\n", "")


SPLITTING = """
Bit ::= 0 | 1
one: p(Bit) -> q(Bit)
two: p(X) -> 2
zero: q(0) -> 2
"""


def test_diagrams_count_the_cases_and_show_one_that_does_not_join(command):
    options = "--rules", "one", "--with", "two", "--diagrams"
    assert command("overlaps", SPLITTING, *options)[:2] == (
        1,
        "one | two  joins by  zero | no step  (1 case)\n"
        "one | two  no join found within the limit  (1 case), as in\n"
        "  p(1)\n    → q(1)   by one\n    → 2   by two\n"
        "1 overlap in 2 cases, 1 joined, 1 with no join found within the limit of 6 steps\n",
    )
    status, output, _ = command("overlaps", SPLITTING + "zero: q(1) -> 2", *options, "--json")
    assert status == 0
    assert json.loads(output) == {"rules": ["one", "two"], "join": [["zero"], []], "cases": 2}


def test_with_takes_only_names_of_rules_that_can_be_overlapped(command):
    text = SPLITTING + "K ::= □ | f(K)\nhard: g(K[0], K[1]) -> 0"
    assert command("overlaps", text, "--rules", "one", "--with", "two")[0] == 0
    status, _, errors = command("overlaps", text, "--rules", "one", "--with", "tow")
    assert status == 2 and "no rule is called 'tow'" in errors
    status, _, errors = command("overlaps", text, "--rules", "one", "--with", "hard")
    assert status == 2 and "line 7, column 1: rule hard has K twice" in errors
