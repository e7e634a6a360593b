"""Choosing the command, and the exit status."""

from __future__ import annotations

from collections.abc import Sequence

from nomkanren.cli.arguments import argument_parser
from nomkanren.cli.output import remark
from nomkanren.cli.problems import print_unifiers
from nomkanren.cli.rules import print_normal_form, print_overlaps, print_reductions
from nomkanren.deadline import within
from nomkanren.errors import NomkanrenError, SearchLimit

ANSWERED, NO_ANSWER, BAD_INPUT, TIMED_OUT, INTERRUPTED = 0, 1, 2, 3, 130
_COMMANDS = {
    "overlaps": print_overlaps,
    "normalize": print_normal_form,
    "reductions": print_reductions,
}


def main(argv: Sequence[str] | None = None) -> int:
    try:
        options = argument_parser().parse_args(argv)
        command = _COMMANDS.get(options.command, print_unifiers)
        return ANSWERED if next(within(options.timeout, map(command, [options]))) else NO_ANSWER
    except SearchLimit as error:
        remark(str(error))
        return TIMED_OUT
    except NomkanrenError as error:
        remark(str(error))
        return BAD_INPUT
    except KeyboardInterrupt:
        remark("interrupted")
        return INTERRUPTED
    except BrokenPipeError:
        return ANSWERED
