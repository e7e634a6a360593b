"""What should happen when a cycle closes? `compare` and `on_cycle` say so."""

from cons import cons

from nomkanren import (
    coinductive,
    conde,
    lall,
    lany,
    neqo,
    parse,
    project,
    run,
    unfoldo,
    unifyo,
    var,
    variables,
)


def its_head_is_enough(items, greatest):
    return unifyo(items, cons(greatest, var()))


@coinductive(compare=("items",), on_cycle=its_head_is_enough)
def greatesto(items, greatest):
    head, tail, of_tail = variables(3)
    return lall(
        unifyo(items, cons(head, tail)),
        greatesto(tail, of_tail),
        project((head, of_tail), lambda pair: unifyo(greatest, max(pair))),
    )


@coinductive(on_cycle=lambda item, items: lany())
def cyclic_membero(item, items):
    """To come round again is to fail, so the search ends when the item is absent."""
    head, tail = variables(2)
    return lall(
        unifyo(items, cons(head, tail)),
        conde([unifyo(head, item)], [neqo(head, item), cyclic_membero(item, tail)]),
    )


def main():
    items, q = variables(2)
    lasso = unfoldo(parse("[2 | letrec x = [3, 9, 4 | x] in x]"), items)
    print("greatest:", run(0, q, lasso, greatesto(items, q)))
    for item in (4, 5):
        print(item, "is in it:", bool(run(0, q, lasso, cyclic_membero(item, items))))


if __name__ == "__main__":
    main()
