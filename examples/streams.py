"""Streams of bits, and "occurs infinitely often"."""

from nomkanren import (
    coinductive,
    conde,
    lall,
    membero,
    neqo,
    parse,
    relation,
    run,
    unfoldo,
    unifyo,
    variables,
)


@coinductive
def bitso(stream):
    head, tail = variables(2)
    return lall(unifyo(stream, ("cons", head, tail)), membero(head, [0, 1]), bitso(tail))


@coinductive
def nevero(item, stream):
    head, tail = variables(2)
    return lall(unifyo(stream, ("cons", head, tail)), neqo(head, item), nevero(item, tail))


@relation
def aftero(item, stream, rest):
    """`rest` follows the first `item`. This is inductive: the item must really come."""
    head, tail = variables(2)
    return lall(
        unifyo(stream, ("cons", head, tail)),
        conde([unifyo((head, tail), (item, rest))], [neqo(head, item), aftero(item, tail, rest)]),
    )


@coinductive
def infinitely_ofteno(item, stream):
    (rest,) = variables(1)
    return lall(aftero(item, stream, rest), infinitely_ofteno(item, rest))


def main():
    stream, item = variables(2)
    for answer in dict.fromkeys(map(str, run(12, stream, bitso(stream)))):
        print(answer)
    lasso = unfoldo(parse("cons(2, letrec x = cons(0, cons(1, x)) in x)"), stream)
    # An inductive search for an item that never comes again runs for ever, so we ask for two.
    print("infinitely often:", sorted(run(2, item, lasso, infinitely_ofteno(item, stream))))
    print("never:", run(0, item, lasso, membero(item, [0, 1, 2, 3]), nevero(item, stream)))


if __name__ == "__main__":
    main()
