"""Relations at the top of a module, so that workers can be sent them."""

from nomkanren import conde, lall, project, relation, unifyo, variables


@relation
def nato(n):
    (less,) = variables(1)
    return conde([unifyo(n, 0)], [unifyo(n, ("s", less)), nato(less)])


@relation
def treeo(tree):
    left, right = variables(2)
    return conde(
        [unifyo(tree, 0)],
        [unifyo(tree, 1)],
        [unifyo(tree, ("node", left, right)), treeo(left), treeo(right)],
    )


@relation
def mirroro(tree, image):
    left, right, new_left, new_right = variables(4)
    return conde(
        [unifyo((tree, image), (0, 0))],
        [unifyo((tree, image), (1, 1))],
        [
            unifyo((tree, image), (("node", left, right), ("node", new_left, new_right))),
            mirroro(left, new_right),
            mirroro(right, new_left),
        ],
    )


@relation
def forevero():
    return forevero()


@relation
def countdowno(n):
    return countdowno(n - 1) if n else conde()


@relation
def explodeo(n):
    return project(n, lambda value: lall() if value == 0 else 1 / 0)


def number(n):
    value = 0
    for _ in range(n):
        value = "s", value
    return value
