"""A game in which whoever can't move has lost, solved by negation in a cycle of tabled calls.

A position is won if some move leads to one that is not. Where neither player can force a win,
that rule goes round in a circle, and the position is a draw.
"""

from nomkanren import answers, lall, membero, noto, tabled, var

MOVES = {"a": ["b"], "b": ["a", "c"], "c": ["d"], "d": [], "e": ["c"], "f": ["e", "a"]}


@tabled
def wino(position):
    other = var()
    return lall(membero(other, MOVES[position]), noto(wino(other)))


def main():
    for position in MOVES:
        answer = next(answers(position, wino(position)), None)
        print(position, "is", "lost" if not answer else "drawn" if answer.delayed else "won")


if __name__ == "__main__":
    main()
