"""The command line's grammar and help."""

import sys
from argparse import ArgumentParser, ArgumentTypeError, RawDescriptionHelpFormatter
from math import isfinite
from typing import Any, NoReturn

from nomkanren.cli.output import report, write
from nomkanren.confluence.overlap import USUAL_LIMIT

_EXAMPLES = {
    "unify": r"""  nomkanren unify '\a. X' '\b. f(b, Y)'
  nomkanren unify 'letrec a = X; b = Y in True' 'letrec c = f(d); d = 0 in True'
  nomkanren unify --explain '\a. b' '\b. b'""",
    "match": r"""  nomkanren match 'app(\a. X, Y)' 'app(\b. b, 1)'
  nomkanren match 'letrec $E; $F in X' 'letrec a = 0; b = a in b'""",
    "solve": r"""  nomkanren solve problem.txt --minimal
  echo '(a b)*X = X' | nomkanren solve - --json""",
    "overlaps": """  nomkanren overlaps rules.txt --join
  nomkanren overlaps rules.txt --rules gc --with lbeta,lapp --diagrams""",
    "normalize": r"  nomkanren normalize rules.txt 'app(\x. x, 1)'",
    "reductions": r"  nomkanren reductions rules.txt 'app(\x. x, 1)' --dot",
}
_SYNTAX = r"""terms:
  a  X  _  (a b)*X  \a. t  f(t, t)  (t, t)  [t, t | t]  42  "text"
  letrec a = t; b = t; $E in t

rules, one to a line:
  [name:] term -> term [if a # term, term != term, ...]    (=> for the whole term)
  Class ::= form | form ...    Context ::= [.] | f(Context, _)
  with Class1  $Class  Context[t]  $Context[x, t]  M{x := N}

exit status: 0 an answer or all joined, 1 none or not all, 2 bad input or
  failed output, 3 time-out or step limit, 130 interrupted"""


class _Parser(ArgumentParser):
    def print_help(self, file: Any = None) -> None:
        write(self.format_help(), sys.stdout)

    def error(self, message: str) -> NoReturn:
        report(f"{self.format_usage()}{self.prog}: error: {message}\n")
        sys.exit(2)


def _count(text: str) -> int:
    if not text.isdecimal() or len(text) > 18:
        raise ArgumentTypeError(f"{text!r} is not a whole number, 0 or more")
    return int(text)


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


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
        if name in ("unify", "match", "solve"):
            sub.add_argument("-n", type=_count, default=0, help="stop after N answers (0: all)")
            sub.add_argument(
                "--minimal", action="store_true", help="leave out instances of other answers"
            )
        sub.add_argument("--timeout", type=_seconds, metavar="S", help="give up after S seconds")
        sub.add_argument("--json", action="store_true", help="one JSON object per answer per line")
        sub.set_defaults(explain=False, others=None)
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
    overlaps = command("overlaps", "print the overlaps (critical pairs) of a file of rules")
    overlaps.add_argument("--join", action="store_true", help="look for steps that join each one")
    overlaps.add_argument(
        "--with",
        dest="others",
        type=_names,
        metavar="NAME,...",
        help="overlap the rules with these, and join with all of the file's",
    )
    overlaps.add_argument(
        "--diagrams", action="store_true", help="join case by case, and print each diagram once"
    )
    normalize = command("normalize", "rewrite a term with a file of rules until no step is left")
    normalize.add_argument("--steps", action="store_true", help="print each step as it is taken")
    reductions = command("reductions", "print the graph of all the steps from a term")
    reductions.add_argument("--dot", action="store_true", help="print it for Graphviz")
    limits = (
        (overlaps, USUAL_LIMIT, "steps"),
        (normalize, 1000, "steps"),
        (reductions, 1000, "terms"),
    )
    for sub, limit, unit in limits:
        sub.add_argument("file", metavar="FILE", help="lines of 'lhs -> rhs'; - is stdin")
        sub.add_argument(
            "--limit", type=_count, default=limit, metavar="N", help=f"at most N {unit} ({limit})"
        )
        sub.add_argument("--rules", type=_names, metavar="NAME,...", help="use only these rules")
    for sub in (normalize, reductions):
        sub.add_argument("term", metavar="TERM", help="a term without variables")
    return parser
