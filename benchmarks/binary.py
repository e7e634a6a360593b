"""The binary arithmetic of Kiselyov, Byrd, Friedman and Shan, "Pure, Declarative, and
Constructive Arithmetic Relations" (FLOPS 2008). A number is a list of bits, lowest first.
"""

from cons import cons

from nomkanren import conde, lall, variables
from nomkanren import unifyo as eq


def relations(relation):
    @relation
    def positive(n):
        return eq(n, cons(*variables(2)))

    @relation
    def above_one(n):
        return eq(n, cons(*variables(3)))

    @relation
    def append(front, back, whole):
        head, tail, rest = variables(3)
        return conde(
            [eq(front, []), eq(back, whole)],
            [eq(front, cons(head, tail)), eq(whole, cons(head, rest)), append(tail, back, rest)],
        )

    @relation
    def add_bits(carry, x, y, low, high):
        rows = [(c, p, q) for q in (0, 1) for p in (0, 1) for c in (0, 1)]
        return conde(
            *[
                [
                    eq(carry, c),
                    eq(x, p),
                    eq(y, q),
                    eq(low, (c + p + q) % 2),
                    eq(high, (c + p + q) // 2),
                ]
                for c, p, q in rows
            ]
        )

    @relation
    def add_with(carry, n, m, total):
        low, high = variables(2)
        return conde(
            [eq(carry, 0), eq(m, []), eq(n, total)],
            [eq(carry, 0), eq(n, []), eq(m, total), positive(m)],
            [eq(carry, 1), eq(m, []), add_with(0, n, [1], total)],
            [eq(carry, 1), eq(n, []), positive(m), add_with(0, [1], m, total)],
            [eq(n, [1]), eq(m, [1]), eq(total, [low, high]), add_bits(carry, 1, 1, low, high)],
            [eq(n, [1]), add_long(carry, n, m, total)],
            [eq(m, [1]), above_one(n), above_one(total), add_with(carry, [1], n, total)],
            [above_one(n), add_long(carry, n, m, total)],
        )

    @relation
    def add_long(carry, n, m, total):
        p, q, low, high, x, y, z = variables(7)
        return lall(
            eq(n, cons(p, x)),
            eq(m, cons(q, y)),
            positive(y),
            eq(total, cons(low, z)),
            positive(z),
            add_bits(carry, p, q, low, high),
            add_with(high, x, y, z),
        )

    @relation
    def add(n, m, total):
        return add_with(0, n, m, total)

    @relation
    def multiply(n, m, product):
        x, y, z = variables(3)
        return conde(
            [eq(n, []), eq(product, [])],
            [positive(n), eq(m, []), eq(product, [])],
            [eq(n, [1]), positive(m), eq(m, product)],
            [above_one(n), eq(m, [1]), eq(n, product)],
            [
                eq(n, cons(0, x)),
                positive(x),
                eq(product, cons(0, z)),
                positive(z),
                above_one(m),
                multiply(x, m, z),
            ],
            [
                eq(n, cons(1, x)),
                positive(x),
                eq(m, cons(0, y)),
                positive(y),
                multiply(m, n, product),
            ],
            [
                eq(n, cons(1, x)),
                positive(x),
                eq(m, cons(1, y)),
                positive(y),
                short_enough(z, product, n, m),
                multiply(x, m, z),
                add(cons(0, z), m, product),
            ],
        )

    @relation
    def short_enough(partial, product, n, m):
        p, q, r, x, y, z = variables(6)
        return conde(
            [eq(partial, []), positive(product)],
            [
                eq(partial, cons(p, x)),
                eq(product, cons(q, y)),
                conde(
                    [eq(n, []), eq(m, cons(r, z)), short_enough(x, y, z, [])],
                    [eq(n, cons(r, z)), short_enough(x, y, z, m)],
                ),
            ],
        )

    @relation
    def as_long(n, m):
        p, q, x, y = variables(4)
        return conde(
            [eq(n, []), eq(m, [])],
            [eq(n, [1]), eq(m, [1])],
            [eq(n, cons(p, x)), positive(x), eq(m, cons(q, y)), positive(y), as_long(x, y)],
        )

    @relation
    def shorter(n, m):
        p, q, x, y = variables(4)
        return conde(
            [eq(n, []), positive(m)],
            [eq(n, [1]), above_one(m)],
            [eq(n, cons(p, x)), positive(x), eq(m, cons(q, y)), positive(y), shorter(x, y)],
        )

    @relation
    def less(n, m):
        (gap,) = variables(1)
        return conde([shorter(n, m)], [as_long(n, m), positive(gap), add(n, gap, m)])

    @relation
    def split(n, width, high, low):
        bit, rest, p, narrower, low_rest = variables(5)
        return conde(
            [eq(n, []), eq(low, []), eq(high, [])],
            [eq(n, cons(0, bit, rest)), eq(width, []), eq(low, cons(bit, rest)), eq(high, [])],
            [eq(n, cons(1, rest)), eq(width, []), eq(rest, low), eq(high, [1])],
            [
                eq(n, cons(0, bit, rest)),
                eq(width, cons(p, narrower)),
                eq(high, []),
                split(cons(bit, rest), narrower, [], low),
            ],
            [
                eq(n, cons(1, rest)),
                eq(width, cons(p, narrower)),
                eq(high, [1]),
                split(rest, narrower, [], low),
            ],
            [
                eq(n, cons(bit, rest)),
                eq(width, cons(p, narrower)),
                eq(high, cons(bit, low_rest)),
                positive(low_rest),
                split(rest, narrower, low_rest, low),
            ],
        )

    @relation
    def divide(n, m, quotient, remainder):
        n_high, n_low, q_high, q_low, product, total, over, r_high = variables(8)
        return conde(
            [eq(remainder, n), eq(quotient, []), less(n, m)],
            [eq(quotient, [1]), as_long(n, m), add(remainder, m, n), less(remainder, m)],
            [
                shorter(m, n),
                less(remainder, m),
                positive(quotient),
                split(n, remainder, n_low, n_high),
                split(quotient, remainder, q_low, q_high),
                conde(
                    [
                        eq(n_high, []),
                        eq(q_high, []),
                        add(remainder, product, n_low),
                        multiply(q_low, m, product),
                    ],
                    [
                        positive(n_high),
                        multiply(q_low, m, product),
                        add(product, remainder, total),
                        add(n_low, over, total),
                        split(over, remainder, [], r_high),
                        divide(n_high, m, q_high, r_high),
                    ],
                ),
            ],
        )

    @relation
    def log_two(n, ones, exponent):
        skipped, rest, more, high = variables(4)
        return conde(
            [eq(n, [1]), eq(exponent, [])],
            [above_one(n), eq(exponent, [1]), split(n, ones, skipped, [1])],
            [
                eq(exponent, cons(0, rest)),
                positive(rest),
                shorter(ones, n),
                append(ones, cons(1, ones), more),
                log_two(n, more, rest),
            ],
            [
                eq(exponent, cons(1, rest)),
                positive(rest),
                positive(high),
                split(n, ones, skipped, high),
                append(ones, cons(1, ones), more),
                log_two(high, more, rest),
            ],
        )

    @relation
    def power(base, exponent, result):
        smaller, partial = variables(2)
        return conde(
            [positive(base), eq(exponent, []), eq(result, [1])],
            [eq(exponent, [1]), eq(base, result)],
            [
                above_one(exponent),
                add(smaller, [1], exponent),
                power(base, smaller, partial),
                multiply(partial, base, result),
            ],
        )

    @relation
    def logarithm(n, base, exponent, remainder):
        """n = base ** exponent + remainder, and the exponent is as large as can be."""
        p, q, rest, skipped, base_width, width, n_width, n_bits, low_up, low, slack = variables(11)
        exponent_up, bound, low_power, high, slack2, gap, extra, extra_power, whole, above = (
            variables(10)
        )
        return conde(
            [eq(n, [1]), positive(base), eq(exponent, []), eq(remainder, [])],
            [eq(exponent, []), less(n, base), add(remainder, [1], n)],
            [eq(exponent, [1]), above_one(base), as_long(n, base), add(remainder, base, n)],
            [eq(base, [1]), positive(exponent), add(remainder, [1], n)],
            [eq(base, []), positive(exponent), eq(remainder, n)],
            [
                eq(base, [0, 1]),
                positive(rest),
                eq(n, cons(p, q, rest)),
                log_two(n, [], exponent),
                split(n, rest, remainder, skipped),
            ],
            [
                conde([eq(base, [1, 1])], [eq(base, cons(p, q, *variables(2)))]),
                shorter(base, n),
                log_two(base, [], base_width),
                add(base_width, [1], width),
                shorter(exponent, n),
                add(exponent, [1], exponent_up),
                multiply(width, exponent_up, bound),
                less(n_width, bound),
                log_two(n, [], n_width),
                add(n_width, [1], n_bits),
                divide(n_bits, width, low_up, slack),
                add(low, [1], low_up),
                conde([as_long(low, exponent)], [shorter(low, exponent)]),
                power(base, low, low_power),
                divide(n_bits, base_width, high, slack2),
                add(low, gap, high),
                add(low, extra, exponent),
                conde([eq(extra, gap)], [less(extra, gap)]),
                power(base, extra, extra_power),
                multiply(low_power, extra_power, whole),
                multiply(base, whole, above),
                add(whole, remainder, n),
                less(n, above),
            ],
        )

    return multiply, logarithm
