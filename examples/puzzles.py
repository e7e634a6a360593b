"""Integer constraints: a sum in letters, queens on a chessboard, and factorial run backwards."""

from nomkanren import conde, lall, relation, run, var, variables
from nomkanren.integers import betweeno, distincto, equalo, labelo, lesso


def cryptarithm(*words):
    """Each way to give the letters distinct digits, so that the last word is the others' sum."""
    digits = {letter: var() for letter in "".join(words)}

    def number(word):
        return "+", *[("*", 10**place, digits[letter]) for place, letter in enumerate(word[::-1])]

    letters = list(digits.values())
    found = run(
        0,
        digits,
        *[betweeno(digit, 0, 9) for digit in letters],
        *[lesso(0, digits[word[0]]) for word in words],
        distincto(letters),
        equalo(("+", *map(number, words[:-1])), number(words[-1])),
        labelo(letters),
    )
    return [[int("".join(str(one[letter]) for letter in word)) for word in words] for one in found]


def queenso(columns):
    """The queen of row i stands in columns[i], and none attacks another."""
    return lall(
        *[betweeno(column, 1, len(columns)) for column in columns],
        distincto(columns),
        distincto([("+", column, row) for row, column in enumerate(columns)]),
        distincto([("-", column, row) for row, column in enumerate(columns)]),
        labelo(columns),
    )


@relation
def factorialo(n, result):
    m, smaller = variables(2)
    return conde(
        [equalo(n, 0), equalo(result, 1)],
        [
            lesso(0, n),
            equalo(m, ("-", n, 1)),
            equalo(result, ("*", n, smaller)),
            factorialo(m, smaller),
        ],
    )


def main():
    for numbers in cryptarithm("DONALD", "GERALD", "ROBERT"):
        print("{} + {} = {}".format(*numbers))
    columns, n = variables(8), var()
    print("eight queens:", len(run(0, columns, queenso(columns))), "solutions")
    for result in 720, 7:
        print(f"n! = {result} for n in", run(0, n, factorialo(n, result)))


if __name__ == "__main__":
    main()
