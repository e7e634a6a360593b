"""Cheapest routes in a road map with cycles, by a table that keeps only the best answers."""

from kanren import facts

from nomkanren import Relation, conde, project, run, tabled, unifyo, variables

road = Relation()
for one, other, km in [
    ("Linz", "Salzburg", 132),
    ("Linz", "Vienna", 184),
    ("Linz", "Graz", 221),
    ("Graz", "Vienna", 199),
    ("Salzburg", "Graz", 279),
    ("Salzburg", "Innsbruck", 188),
]:
    facts(road, (one, other, km), (other, one, km))


# Of two routes of one length, the first that was found stays.
@tabled(best={"length": min, "towns": lambda old, new: old})
def routeo(start, end, length, towns):
    middle, so_far, last, earlier = variables(4)

    def extended(known):
        so_far, last, earlier, end = known
        return unifyo((length, towns), (so_far + last, (*earlier, end)))

    return conde(
        [unifyo((end, length, towns), (start, 0, (start,)))],
        [
            routeo(start, middle, so_far, earlier),
            road(middle, end, last),
            project((so_far, last, earlier, end), extended),
        ],
    )


def main():
    end, length, towns = variables(3)
    for km, route in sorted(run(0, (length, towns), routeo("Vienna", end, length, towns))):
        print(f"{km:3} km  {' - '.join(route)}")


if __name__ == "__main__":
    main()
