import unicodedata

import pytest
from cons import cons
from hypothesis import given, settings
from hypothesis import strategies as st

from nomkanren import (
    Atom,
    EnvVar,
    Lam,
    Letrec,
    ParseError,
    Perm,
    alpha_eq,
    atoms,
    parse,
    permute,
    show,
    var,
)
from nomkanren.syntax import parser, scanner
from nomkanren.syntax.files import decoded
from nomkanren.syntax.items import parse_problem
from tests.building import doubled

a, b, c = atoms("a b c")
X = var("X")
repeatable = settings(max_examples=250, derandomize=True, deadline=None, database=None)


@pytest.mark.parametrize(
    ("text", "term"),
    [
        ("f()", ("f",)),
        ("F (a, X)", ("F", a, X)),
        ("((a), (b,), ())", (a, (b,), ())),
        ("[a, b | X]", cons(a, b, X)),
        ("[a | [b]]", [a, b]),
        ('[42, -1.5, 1e3, "t\\n", True, False, None]', [42, -1.5, 1e3, "t\n", True, False, None]),
        (r"λa b. \c. a -- why", Lam(a, Lam(b, Lam(c, a)))),
        ("(a b)(b c)·X", permute(Perm((a, b), (b, c)), X)),
        ("letrec in (a, b)", Letrec({}, (a, b))),
        ("letrec a.0; $E; b = a; in a", Letrec([(a, 0), (b, a), EnvVar("E")], a)),
        ("(letrec a = letrec b = 0 in b in c)", Letrec({a: Letrec({b: 0}, b)}, c)),
        ("(a', x₁, α, Δ, a′)", (*atoms("a' x₁ α"), var("Δ"), Atom("a'"))),
        (unicodedata.normalize("NFD", "été"), Atom("été")),
    ],
)
def test_the_syntax(text, term):
    assert parse(text) == term == parse(show(term))


def test_an_underscore_is_a_new_variable_each_time():
    assert len({*parse("(_, _)"), parse("_")}) == 3


@pytest.mark.parametrize(
    ("text", "place", "cause"),
    [
        ("f a", (1, 3), "app(f, a)"),
        ("(f a)", (1, 1), "app(f, a)"),
        ("g(f X)", (1, 5), "app(f, X)"),
        (r"\f. f(a)", (1, 5), "app(f, "),
        ("letrec a = f(1); f = 0 in a", (1, 12), "app(f, "),
        ("letrec a = 0;\n  a = 1 in a", (2, 3), "repeated"),
        (r"\1. a", (1, 2), "an atom or a variable"),
        ("(a b a)*X", (1, 1), "repeated"),
        ("(a b)*c", (1, 7), "a variable"),
        ("f(a,\n", (1, 5), "ends"),
        ('"open', (1, 1), "not closed"),
        ("“s”", (1, 1), "straight"),
        ("", (1, 1), "a term"),
    ],
)
def test_a_syntax_error_gives_its_cause_and_place(text, place, cause):
    with pytest.raises(ParseError) as caught:
        parse(text)
    assert (caught.value.line, caught.value.column) == place and cause in str(caught.value)
    assert str(caught.value).splitlines()[-1] == " " * (place[1] + 1) + "^"


def test_a_problem_has_one_item_per_line_and_unfinished_items_go_on():
    problem = parse_problem("X =? a\n(a, b) ≐\n  f(b,\n c) -- note\n\na\n # X\nY = b\n(a b)*X = X")
    assert problem.freshness == [(a, X)]
    assert problem.equations[:2] == [(X, a), ((a, b), ("f", b, c))] and len(problem.equations) == 4
    for text in ("X = a Y = b", "f(a) # a", "X"):
        with pytest.raises(ParseError):
            parse_problem(text)


def test_distinct_atoms_never_print_alike():
    first, second = atoms(2)
    crowd = [first, second, Atom(first.name), Atom(show(first)), Atom("x"), Atom("X"), X, "x"]
    assert len({show(item) for item in crowd}) == len(set(crowd)) == len(set(parse(show(crowd))))
    term = Lam(first, Lam(second, ("x1", first, second, Atom("x"))))
    assert "%" not in show(term) and alpha_eq(parse(show(term)), term)


texts = st.text(min_size=1, max_size=4) | st.sampled_from(["f", "in", "letrec", "True", "_", "λ"])
some_atoms = texts.map(Atom) | st.sampled_from([a, Atom("f")])
variables = texts.map(var)
leaves = st.one_of(
    some_atoms,
    variables,
    texts,
    st.integers(),
    st.floats(allow_nan=False, allow_infinity=False),
    st.none(),
    st.builds(permute, st.lists(some_atoms, unique=True, max_size=3).map(Perm), variables),
)
terms = st.recursive(
    leaves,
    lambda inner: st.one_of(
        st.lists(inner, max_size=3),
        st.lists(inner, max_size=3).map(tuple),
        st.tuples(texts, inner),
        st.builds(cons, inner, variables),
        st.builds(Lam, some_atoms, inner),
        st.builds(Letrec, st.dictionaries(some_atoms, inner, max_size=2), inner),
        st.builds(Letrec, st.lists(texts.map(EnvVar), max_size=2), inner),
    ),
    max_leaves=8,
)


@repeatable
@given(terms)
def test_what_is_shown_parses_back(term):
    assert parse(show(term)) == term == parse(show(term, ascii_only=True))
    assert show(term, ascii_only=True).isascii()


PIECES = [*'()[],|;.\\λ*=#$~@`"%_-\n :', "letrec ", " in ", "a", "b", "X", "1", "f(", "(a b)", "@1"]


@repeatable
@given(st.lists(st.sampled_from(PIECES) | st.text(max_size=2), max_size=12).map("".join))
def test_any_text_parses_or_raises_our_syntax_error(text):
    for read in (parse, parse_problem):
        try:
            read(text)
        except ParseError as error:
            assert error.line >= 1 and error.column >= 1


def test_a_hundred_thousand_levels():
    text = "λa. [" * 50_000 + "a" + "]" * 50_000
    is_same = show(parse(text)) == text
    assert is_same


def test_a_list_written_as_nested_cells():
    assert parse("[0 | " * 50_000 + "[]" + "]" * 50_000) == [0] * 50_000
    assert parse("[a | [b | X]]") == cons(a, b, X)


def test_shared_terms_are_written_once_and_read_back_shared():
    term = Lam(a, doubled(a, 300))
    assert len(show(term)) < 10_000 and parse(show(term)) == term


def test_the_limits_are_stated_when_passed(monkeypatch):
    monkeypatch.setattr(parser, "MAX_DEPTH", 10)
    monkeypatch.setattr(scanner, "MAX_CHARACTERS", 100)
    for text, cause in [("[" * 11, "10 levels"), ("a" * 101, "100 characters")]:
        with pytest.raises(ParseError, match=cause):
            parse(text)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_files_read_alike_however_they_were_saved(encoding, line_end):
    saved = f"\tÉ\xa0=\xa0f(é’, É){line_end}{line_end}é # É -- café{line_end}".encode(encoding)
    assert parse_problem(decoded(saved)) == parse_problem("É = f(é', É)\né # É")


@pytest.mark.parametrize(
    ("data", "cause"),
    [("X = é\n".encode() + "Y = é".encode("cp1252"), "mixes"), (b"X = a\nY = \x81", "neither")],
)
def test_a_file_of_unclear_encoding_is_refused_with_the_place(data, cause):
    with pytest.raises(ParseError, match=f"line 2, column 5.*{cause}"):
        decoded(data)


@pytest.mark.parametrize("name", ["+", "<=", "if then", "letrec", "f", "X"])
def test_any_backquoted_name_is_a_function_symbol(name):
    term = parse(f"(`{name}`(0, `{name}`()), `{name}`)")
    assert term == ((name, 0, (name,)), Atom(name)) == parse(show(term))


def test_a_bracket_on_the_next_line_starts_the_next_item():
    assert parse_problem("X = `+`\n(1, 2) = Y").equations[0][1] == Atom("+")


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("+(0, X)", "`+`(…)"),
        ('"+"(0, X)', "`+`(…)"),
        ("f(*(0, X))", "`*`(…)"),
        ("<=(0, X)", "`<=`(…)"),
        ("if-then(0, X)", "`if-then`(…)"),
        ("0(X)", "`0`(…)"),
        ("\\`+`. `+`(0)", "bound here"),
        ("1" * 4301, "4,300 digits"),
        ("1e999", "1.8e308"),
    ],
    ids=lambda text: text[:20],
)
def test_an_error_says_what_to_write_or_what_the_limit_is(text, advice):
    with pytest.raises(ParseError) as error:
        parse(text)
    assert advice in error.value.reason


def test_the_longest_integer_may_have_a_sign():
    assert parse("-" + "9" * 4300) == 1 - 10**4300
