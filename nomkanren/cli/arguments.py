"""The command line's grammar and help."""

import sys
from argparse import ArgumentParser, ArgumentTypeError, RawDescriptionHelpFormatter
from math import isfinite
from typing import Any, NoReturn

from nomkanren.cli.output import report, write

_EXAMPLES = {
    "unify": r"""  nomkanren unify '\a. X' '\b. f(b, Y)'
  nomkanren unify 'letrec a = X; b = Y in True' 'letrec c = f(d); d = 0 in True'
  nomkanren unify --explain '\a. b' '\b. b'""",
    "match": r"""  nomkanren match 'app(\a. X, Y)' 'app(\b. b, 1)'
  nomkanren match 'letrec $E; $F in X' 'letrec a = 0; b = a in b'""",
    "solve": r"""  nomkanren solve problem.txt --minimal
  echo '(a b)*X = X' | nomkanren solve - --json""",
}
_SYNTAX = r"""terms:
  a  X  _  (a b)*X  \a. t  f(t, t)  (t, t)  [t, t | t]  42  "text"
  letrec a = t; b = t; $E in t

exit status: 0 an answer, 1 none, 2 bad input or failed output,
  3 time-out, 130 interrupted"""


class _Parser(ArgumentParser):
    def print_help(self, file: Any = None) -> None:
        write(self.format_help(), sys.stdout)

    def error(self, message: str) -> NoReturn:
        report(f"{self.format_usage()}{self.prog}: error: {message}\n")
        sys.exit(2)


def _count(text: str) -> int:
    if not text.isdecimal() or len(text) > 18:
        raise ArgumentTypeError(f"{text!r} is not a number of answers")
    return int(text)


def _seconds(text: str) -> float:
    try:
        if isfinite(seconds := float(text)) and seconds >= 0:
            return seconds
    except ValueError:
        pass
    raise ArgumentTypeError(f"{text!r} is not a number of seconds")


def argument_parser() -> ArgumentParser:
    parser = _Parser(
        prog="nomkanren",
        description="Nominal unification and matching of lambda terms with recursive let.",
        epilog="examples:\n" + "\n".join(_EXAMPLES.values()) + "\n\n" + _SYNTAX,
        formatter_class=RawDescriptionHelpFormatter,
    )
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str) -> ArgumentParser:
        sub = commands.add_parser(
            name,
            help=summary,
            description=summary,
            epilog=f"examples:\n{_EXAMPLES[name]}\n\n{_SYNTAX}",
            formatter_class=RawDescriptionHelpFormatter,
        )
        sub.add_argument("-n", type=_count, default=0, help="stop after N answers (0: all)")
        sub.add_argument(
            "--minimal", action="store_true", help="leave out instances of other answers"
        )
        sub.add_argument("--timeout", type=_seconds, metavar="S", help="give up after S seconds")
        sub.add_argument("--json", action="store_true", help="one JSON object per answer per line")
        sub.set_defaults(explain=False)
        return sub

    unify = command("unify", "print the unifiers of two terms")
    unify.add_argument("left", metavar="S", help="a term")
    unify.add_argument("right", metavar="T", help="another")
    unify.add_argument("--explain", action="store_true", help="if there is none, say why")
    match = command("match", "print the matches of a pattern against a ground term")
    match.add_argument("left", metavar="PATTERN", help="a term, which may hold $Envs")
    match.add_argument("right", metavar="T", help="a term without variables")
    solve = command("solve", "print the unifiers of a file of equations")
    solve.add_argument("file", metavar="FILE", help="lines of 's = t' or 'a # t'; - is stdin")
    return parser
