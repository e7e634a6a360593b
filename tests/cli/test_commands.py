import json
import os
import signal
import subprocess
import sys

import pytest

from nomkanren import parse
from nomkanren.cli import output
from nomkanren.cli.main import main
from nomkanren.display import progress
from nomkanren.terms.traversal import transform

ZEROS = "; ".join(f"a{i} = 0" for i in range(30))
ENDLESS = ["unify", f"letrec {ZEROS} in X", f"letrec {ZEROS} in Y"]
TWO_WAY = ["letrec a = X; b = Y in True", "letrec c = f(d); d = 0 in True"]


@pytest.fixture
def command(capsys):
    def run(*arguments):
        status = main(list(map(str, arguments)))
        printed = capsys.readouterr()
        return status, printed.out.splitlines(), printed.err

    return run


def start(*arguments, **environment):
    return subprocess.Popen(
        [sys.executable, "-m", "nomkanren", *arguments],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        env={**os.environ, **environment},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )


def test_unify_prints_one_answer_per_line(command):
    assert command("unify", *TWO_WAY) == (0, ["X = f(b), Y = 0", "X = 0, Y = f(a)"], "")
    assert command("unify", "a", "a") == (0, ["{}"], "")
    assert len(command(*ENDLESS, "-n", 7)[1]) == 7


def test_minimal_leaves_out_instances(command):
    terms = "letrec a = X; b = Y in Z", "letrec a = X; b = 0 in Z"
    assert command("unify", *terms, "--minimal")[1] == ["Y = 0"]


def test_json_has_the_documented_fields(command):
    _, (line,), _ = command("unify", r"f(\a. X, Z)", r"f(\b. \c. Y, (c d)*Z)", "--json")
    assert json.loads(line) == {
        "substitution": {"X": r"\c. (a b)*Y"},
        "freshness": ["a # Y"],
        "fixpoints": ["(c d)*Z = Z"],
    }


def test_match_takes_envs(command):
    assert command("match", "letrec $E in a", "letrec b = 0 in b")[:2] == (0, ["$E = ((a, 0),)"])


def test_solve_reads_a_file_or_standard_input(command, tmp_path):
    (tmp_path / "p.txt").write_text("X = f(Y)\na # X\n", encoding="utf-16")
    assert command("solve", tmp_path / "p.txt")[:2] == (0, ["X = f(Y), a # Y"])
    assert start("solve", "-").communicate(b"X = 1")[0].strip() == b"X = 1"


def test_an_answer_too_large_to_substitute_is_given_triangular(command, tmp_path, monkeypatch):
    monkeypatch.setattr(transform, "MAX_COPIES", 100)
    lines = [f"X{i + 1} = f(X{i}, (a{i} a{i + 1})*X{i})" for i in range(60)]
    (tmp_path / "p.txt").write_text("\n".join(lines))
    answer = json.loads(command("solve", tmp_path / "p.txt", "--json")[1][0])
    assert answer["triangular"] and parse(answer["substitution"]["X2"]) == parse(lines[1][5:])


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["unify", "a", "b"], 1, "no unifier"),
        (["match", "f(X)", "g(1)"], 1, "no match"),
        (["unify", "a", "f a"], 2, "the second term, line 1, column 3"),
        (["match", "X", "f(Y)"], 2, "Y is open"),
        (["solve", "no-such-file"], 2, "can't read no-such-file"),
        ([*ENDLESS, "--minimal", "--timeout", "0.1"], 3, "timed out"),
    ],
)
def test_the_exit_status_and_message(command, arguments, status, message):
    found_status, lines, errors = command(*arguments)
    assert (found_status, lines) == (status, []) and message in errors


@pytest.mark.parametrize(
    "arguments", [[], ["unify", "a", "a", "-n", "x"], [*ENDLESS, "--timeout=-1"]]
)
def test_bad_options_are_bad_input(arguments):
    with pytest.raises(SystemExit, match="2"):
        main(arguments)


def test_explain(command):
    status, lines, _ = command("unify", "f(g(a))", "f(h(a))", "--explain")
    assert status == 1 and "g(a) and h(a)" in lines[0]


def test_help_has_examples(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--help"])
    assert "nomkanren unify '" in capsys.readouterr().out


def test_a_terminal_gets_a_progress_line(command, monkeypatch):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    assert "searching" not in command(*ENDLESS, "--timeout", 0.3)[2]
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert "searching" in command(*ENDLESS, "--timeout", 0.3)[2]


def test_a_closed_pipe_is_quiet():
    with start(*ENDLESS) as process:
        process.stdout.readline()
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


def test_ctrl_c_keeps_the_answers_printed():
    with start(*ENDLESS) as process:
        first = process.stdout.readline()
        process.send_signal(signal.SIGINT)
        _, errors = process.communicate()
    assert first.startswith(b"X = ") and (process.returncode, b"Traceback" in errors) == (
        130,
        False,
    )


def test_output_is_ascii_where_lambda_cannot_be_shown():
    printed, _ = start("unify", "X", r"\é. (a b)*Y", PYTHONIOENCODING="ascii").communicate()
    assert parse(printed.decode("ascii").removeprefix("X = ")) == parse(r"\é. (a b)*Y")


@pytest.mark.parametrize("encoding", ["cp1253", "latin-1", "ascii"])
def test_a_character_that_the_encoding_lacks_is_written_in_ascii(encoding):
    process = start("unify", "X", r"\a. été", PYTHONIOENCODING=encoding)
    printed = process.communicate()[0].decode(encoding)
    assert process.returncode == 0 and parse(printed[4:]) == parse(r"\a. été")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("unify X a >/dev/full", "No space left"),
        ("--help >/dev/full", "No space left"),
        ("unify X a >&-", "closed"),
        ("solve - <&-", "closed"),
        ("unify X 'f(' 2>/dev/full", ""),
        ("unify X 2>&-", ""),
    ],
)
def test_a_stream_that_fails_gives_a_message_and_status_2(words, message):
    line = f"'{sys.executable}' -m nomkanren {words}"
    done = subprocess.run(line, shell=True, capture_output=True, text=True)
    assert done.returncode == 2 and message in done.stderr and "Traceback" not in done.stderr


def test_the_progress_line_waits_for_the_input(command, monkeypatch):
    def read(_):
        assert not entered
        return "X = 1"

    entered, enter = [], output.Console.__enter__
    monkeypatch.setattr(output.Console, "__enter__", lambda self: entered.append(1) or enter(self))
    monkeypatch.setattr("nomkanren.cli.problems.text_of", read)
    assert command("solve", "-")[:2] == (0, ["X = 1"]) and entered


def test_lines_that_start_with_a_hash_or_a_percent_sign_are_comments(command, tmp_path):
    text = "# it's `one\n % two\nX = f(1,\n  # three\n  Y)\n#\na\n% four\n# Y\nb\n# five\n= b\n%"
    (tmp_path / "p").write_text(text)
    assert command("solve", tmp_path / "p")[:2] == (0, ["X = f(1, Y), a # Y"])
