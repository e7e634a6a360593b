"""The commands `overlaps`, `normalize` and `reductions`."""

from __future__ import annotations

import json
from argparse import Namespace
from collections.abc import Mapping
from functools import partial
from typing import Any

from nomkanren.cli.inputs import reading, text_of
from nomkanren.cli.output import Console, json_notation, remark, showable
from nomkanren.collector import collecting_rarely
from nomkanren.confluence.copies import require_overlappable
from nomkanren.confluence.diagram import NOT_FOUND, as_text, texts
from nomkanren.confluence.overlap import Overlap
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


def _rules(options: Namespace) -> tuple[list[Rule], Mapping[str, Class]]:
    names, classes = options.rules, dict[str, Class]()

    def make(*sides: Any, **conditions: Any) -> Rule:
        rule = Rule(*sides, **conditions)
        if options.command == "overlaps" and (names is None or rule.name in names):
            require_overlappable(rule)
        return rule

    with reading(options.file):
        rules = parse_rules(text_of(options.file), make, classes)
    rules = rules if names is None else named(rules, names)
    if not rules:
        remark("the file has no rules")
    elif not any(rule._variables for rule in rules):
        remark("no rule has a variable; variables start in upper case, as in plus(X, zero) -> X")
    return rules, classes


def _rules_and_term(options: Namespace) -> tuple[list[Rule], Term]:
    rules, classes = _rules(options)
    with reading("the term"):
        return rules, checked_and_evaluated(parse_with(options.term, classes))


def print_overlaps(options: Namespace) -> bool:
    """Whether all were joined, if that was asked."""
    rules, joins = _rules(options)[0], []
    with Console() as console:
        for overlap in overlaps(rules):
            traces = overlap.join(rules, options.limit) if options.join else None
            console.print(showable(partial(_entry, overlap, traces, options)))
            joins.append(traces is not None)
        summary = f"{len(joins):,} overlap{'s' * (len(joins) != 1)}"
        if options.join and joins:
            summary += f", {sum(joins):,} joined"
            if missed := joins.count(False):
                summary += f", {missed:,} with {NOT_FOUND} of {options.limit} steps"
        if not options.json:
            console.print(summary)
    if options.json:
        remark(summary)
    return all(joins) or not options.join


def _entry(overlap: Overlap, traces: Any, options: Namespace, notation: Notation) -> str:
    if options.json:
        fields = texts(overlap._fork, json_notation(notation))._asdict()
        del fields["others"]
        fields = {"rules": [rule.name for rule in overlap.rules], **fields}
        return json.dumps(fields | {"join": traces} if options.join else fields)
    text = as_text(overlap._fork, overlap.rules, notation)
    if traces:
        left, right = (", ".join(trace) or "no step" for trace in traces)
        return f"{text}\n  joins: {left} | {right}"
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
