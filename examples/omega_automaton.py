"""The accepting runs of a Büchi automaton, and a counterexample to a liveness claim."""

from cons import cons

from nomkanren import coinductive, conde, lall, membero, neqo, relation, run, unifyo, variables

# A server that may put a request off, again and again.
TRANSITIONS = [
    ("idle", "request", "waiting"),
    ("waiting", "grant", "busy"),
    ("waiting", "defer", "deferred"),
    ("deferred", "retry", "waiting"),
    ("busy", "release", "idle"),
]


@coinductive(commit=True)
def runo(state, steps):
    """`steps` is an endless run from `state`. With commit, each run closes its first loop."""
    action, target, rest = variables(3)
    return lall(
        membero((state, action, target), TRANSITIONS),
        unifyo(steps, ("step", state, action, rest)),
        runo(target, rest),
    )


@relation
def loopo(steps, seen, loop):
    """`loop` lists the states that a run visits for ever: those since its first repeat."""
    state, action, rest = variables(3)
    return lall(
        unifyo(steps, ("step", state, action, rest)),
        conde(
            [up_too(state, seen, loop)],
            [absento(state, seen), loopo(rest, cons(state, seen), loop)],
        ),
    )


@relation
def up_too(item, items, front):
    head, tail, rest = variables(3)
    return conde(
        [unifyo((items, front), (cons(item, tail), [item]))],
        [
            unifyo((items, front), (cons(head, tail), cons(head, rest))),
            neqo(head, item),
            up_too(item, tail, rest),
        ],
    )


@relation
def absento(item, items):
    head, tail = variables(2)
    return conde(
        [unifyo(items, [])],
        [unifyo(items, cons(head, tail)), neqo(head, item), absento(item, tail)],
    )


def runs_whose_loop(condition):
    steps, loop = variables(2)
    return run(0, steps, runo("idle", steps), loopo(steps, [], loop), condition("busy", loop))


def main():
    print("accepting, as they are busy infinitely often:", *runs_whose_loop(membero), sep="\n  ")
    print("a request is not always granted:", *runs_whose_loop(absento), sep="\n  ")


if __name__ == "__main__":
    main()
