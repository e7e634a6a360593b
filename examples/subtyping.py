"""Subtyping of equirecursive types, where μx. T is `letrec x = T in x`."""

from nomkanren import coinductive, conde, membero, parse, run, unfoldo, unifyo, variables


@coinductive
def subtypeo(s, t):
    s1, s2, t1, t2 = variables(4)
    return conde(
        [unifyo(t, ("top",))],
        [membero((s, t), [(("nat",), ("nat",)), (("nat",), ("int",)), (("int",), ("int",))])],
        [unifyo((s, t), (("pair", s1, s2), ("pair", t1, t2))), subtypeo(s1, t1), subtypeo(s2, t2)],
        [unifyo((s, t), (("fun", s1, s2), ("fun", t1, t2))), subtypeo(t1, s1), subtypeo(s2, t2)],
    )


def is_subtype(first, second):
    s, t = variables(2)
    return bool(run(1, True, unfoldo(parse(first), s), unfoldo(parse(second), t), subtypeo(s, t)))


def main():
    naturals = "letrec x = pair(nat(), x) in x"
    mixed = "letrec y = pair(int(), pair(nat(), y)) in y"
    eats_ints, eats_nats = "letrec x = fun(int(), x) in x", "letrec x = fun(nat(), x) in x"
    for s, t in [(naturals, mixed), (mixed, naturals), (eats_ints, eats_nats)]:
        print(f"{s}  <:  {t}  is {is_subtype(s, t)}")


if __name__ == "__main__":
    main()
