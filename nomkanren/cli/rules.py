"""The commands `overlaps`, `normalize` and `reductions`."""

from __future__ import annotations

import json
from argparse import Namespace
from collections.abc import Mapping
from functools import partial
from textwrap import indent
from typing import Any

from nomkanren.cli.inputs import reading, text_of
from nomkanren.cli.output import Console, json_notation, remark, showable
from nomkanren.collector import collecting_rarely
from nomkanren.confluence.copies import require_overlappable
from nomkanren.confluence.diagram import NOT_FOUND, as_text, texts
from nomkanren.confluence.overlap import Overlap, Traces
from nomkanren.confluence.pairs import overlaps
from nomkanren.display.reductions import as_dot
from nomkanren.errors import NomkanrenError, SearchLimit
from nomkanren.rewriting.language import named
from nomkanren.rewriting.reductions import Reductions, reductions
from nomkanren.rewriting.refocusing import normalizing_cursor
from nomkanren.rewriting.rules import Rule
from nomkanren.rewriting.steps import checked_and_evaluated, taken_steps
from nomkanren.syntax.items import parse_rules
from nomkanren.syntax.parser import parse_with
from nomkanren.syntax.printer import Notation, Printer
from nomkanren.terms.computed import Class
from nomkanren.terms.protocol import Term


def _rules(options: Namespace) -> tuple[list[Rule], list[Rule], Mapping[str, Class]]:
    """The rules that are asked for, all of the file's, and its classes."""
    names, classes = options.rules, dict[str, Class]()

    def make(*sides: Any, **conditions: Any) -> Rule:
        rule = Rule(*sides, **conditions)
        is_overlapped = names is None or rule.name in (*names, *(options.others or ()))
        if options.command == "overlaps" and is_overlapped:
            require_overlappable(rule)
        return rule

    with reading(options.file):
        every = parse_rules(text_of(options.file), make, classes)
    rules = every if names is None else named(every, names)
    if not rules:
        remark("the file has no rules")
    elif not any(rule._variables for rule in rules):
        remark("no rule has a variable; variables start in upper case, as in plus(X, zero) -> X")
    return rules, every, classes


def _rules_and_term(options: Namespace) -> tuple[list[Rule], Term]:
    rules, _, classes = _rules(options)
    with reading("the term"):
        return rules, checked_and_evaluated(parse_with(options.term, classes))


def print_overlaps(options: Namespace) -> bool:
    """Whether all were joined, if that was asked."""
    rules, every, _ = _rules(options)
    others = None if options.others is None else named(every, options.others)
    joining = rules if others is None else every
    count, joins = 0, list[bool]()
    diagrams: dict[Any, list[Overlap]] = {}
    with Console() as console:
        for overlap in overlaps(rules, others):
            count += 1
            if options.diagrams:
                for case, traces in overlap.cases(joining, options.limit):
                    diagrams.setdefault((case.rules, traces), []).append(case)
                    joins.append(traces is not None)
                continue
            traces = overlap.join(joining, options.limit) if options.join else None
            console.print(showable(partial(_entry, overlap, traces, options)))
            joins += [traces is not None] * options.join
        for (_, traces), cases in diagrams.items():
            console.print(showable(partial(_diagram, cases, traces, options.json)))
        summary = _counted(count, "overlap")
        if joins:
            summary += f" in {_counted(len(joins), 'case')}" * options.diagrams
            summary += f", {sum(joins):,} joined"
            if missed := joins.count(False):
                summary += f", {missed:,} with {NOT_FOUND} of {options.limit} steps"
        if not options.json:
            console.print(summary)
    if options.json:
        remark(summary)
    return all(joins)


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _written(traces: Traces) -> str:
    return " | ".join(", ".join(trace) or "no step" for trace in traces)


def _diagram(cases: list[Overlap], traces: Traces | None, as_json: bool, notation: Notation) -> str:
    """Cases with no join come with the first of them."""
    names = [rule.name for rule in cases[0].rules]
    if as_json:
        return json.dumps({"rules": names, "join": traces, "cases": len(cases)})
    start, count = f"{names[0]} | {names[1]}", _counted(len(cases), "case")
    if traces:
        return f"{start}  joins by  {_written(traces)}  ({count})"
    first = indent(as_text(cases[0]._fork, cases[0].rules, notation), "  ")
    return f"{start}  {NOT_FOUND}  ({count}), as in\n{first}"


def _entry(overlap: Overlap, traces: Any, options: Namespace, notation: Notation) -> str:
    if options.json:
        fields = texts(overlap._fork, json_notation(notation), may_group=False)._asdict()
        del fields["others"]
        if not fields["classes"]:
            del fields["classes"]
        fields = {"rules": [rule.name for rule in overlap.rules], **fields}
        return json.dumps(fields | {"join": traces} if options.join else fields)
    text = as_text(overlap._fork, overlap.rules, notation)
    if traces:
        return f"{text}\n  joins: {_written(traces)}"
    return f"{text}\n  {NOT_FOUND}" if options.join else text


@collecting_rarely
def print_normal_form(options: Namespace) -> bool:
    cursor, trace = normalizing_cursor(*_rules_and_term(options)), []
    with Console() as console:
        for rule in taken_steps(cursor, options.limit):
            trace.append(rule.name)
            if options.steps:
                fields = {"rule": rule.name, "term": cursor.plugged(cursor.focus)}
                console.print(showable(partial(_line, "{rule}: {term}", fields, options.json)))
        fields = {"term": cursor.focus, "trace": trace}
        console.print(showable(partial(_line, "{term}", fields, options.json)))
    return True


def _line(template: str, fields: dict[str, Any], as_json: bool, notation: Notation) -> str:
    fields = fields | {"term": _text(fields["term"], as_json, notation)}
    return json.dumps(fields) if as_json else template.format_map(fields)


def _text(term: Term, as_json: bool, notation: Notation) -> str:
    return Printer(term, json_notation(notation) if as_json else notation).write(term)


def print_reductions(options: Namespace) -> bool:
    if options.json and options.dot:
        raise NomkanrenError("give --json or --dot, not both")
    rules, term = _rules_and_term(options)
    with Console() as console:
        graph = reductions(rules, term, options.limit)
        if options.dot:
            console.print(showable(partial(as_dot, graph)))
        else:
            console.print(showable(partial(_graph, graph, options.json)))
    if not graph.complete:
        raise SearchLimit(f"the graph has more than {options.limit:,} terms; raise --limit")
    return True


def _graph(graph: Reductions, as_json: bool, notation: Notation) -> str:
    terms = [_text(term, as_json, notation) for term in graph.terms]
    normal = graph.normal_places()
    if as_json:
        fields = {"terms": terms, "steps": graph.steps, "normal_forms": [terms[n] for n in normal]}
        return json.dumps(fields | {"complete": graph.complete})
    lines = [[f"{place}: {text}"] for place, text in enumerate(terms)]
    for source, rule, target in graph.steps:
        lines[source].append(f"  {rule} -> {target}")
    for place in normal:
        lines[place].append("  normal form")
    return "\n".join([*[line for entry in lines for line in entry], graph.summary()])
