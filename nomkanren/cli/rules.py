"""The commands `overlaps` and `normalize`."""

from __future__ import annotations

import json
from argparse import Namespace
from functools import partial
from typing import Any

from nomkanren.cli.inputs import reading, text_of
from nomkanren.cli.output import Console, json_notation, remark, showable
from nomkanren.confluence.copies import require_overlappable
from nomkanren.confluence.diagram import NOT_FOUND, as_text, texts
from nomkanren.confluence.overlap import Overlap
from nomkanren.confluence.pairs import overlaps
from nomkanren.rewriting.rules import Rule
from nomkanren.rewriting.steps import Normalized, normalize
from nomkanren.syntax.items import parse_rules
from nomkanren.syntax.parser import parse
from nomkanren.syntax.printer import Notation, Printer


def _rules(options: Namespace) -> list[Rule]:
    def make(*sides: Any, fresh: Any) -> Rule:
        rule = Rule(*sides, fresh=fresh)
        if options.command == "overlaps":
            require_overlappable(rule)
        return rule

    with reading(options.file):
        rules = parse_rules(text_of(options.file), make)
    if not rules:
        remark("the file has no rules")
    elif not any(rule._variables for rule in rules):
        remark("no rule has a variable; variables start in upper case, as in plus(X, zero) -> X")
    return rules


def print_overlaps(options: Namespace) -> bool:
    """Whether all were joined, if that was asked."""
    rules, joins = _rules(options), []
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


def print_normal_form(options: Namespace) -> bool:
    rules = _rules(options)
    with reading("the term"):
        term = parse(options.term)
    with Console() as console:
        result = normalize(rules, term, options.limit)
        console.print(showable(partial(_normal_form, result, options.json)))
    return True


def _normal_form(result: Normalized, as_json: bool, notation: Notation) -> str:
    text = Printer(result.term, json_notation(notation) if as_json else notation).write(result.term)
    return json.dumps({"term": text, "trace": result.trace}) if as_json else text
