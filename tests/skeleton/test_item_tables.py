"""Cut lists and knapsacks as people have them."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dmacs import InputError
from tests.support import advised, read_with_warnings
from tests.tsp.files.layouts import DIALECTS, as_file, workbook

SIZES = [140, 140, 95, 95, 95, 62]
ROWS = "140,2\n95,3\n62,1\n"
KNAPSACK = {"problem": "knapsack"}
ITEMS = "55 9\n12 4\n47 13\n"
BLOCK = "knapPI_1\nn 3\nc 20\nz 67\ntime 0.00\n1,55,9,1\n2,12,4,1\n3,47,13,0\n-----\n\n"


@given(
    st.lists(st.tuples(st.integers(20, 999), st.integers(2, 9)), min_size=2, max_size=8),
    st.sampled_from(["Length", "part_length_mm", "Size", "Zuschnitt"]),
    st.sampled_from(["Qty", "Copies", "No. of pieces", "Stück", "No", "n"]),
    st.sampled_from([None, "Name", "Weight (kg)", "Price"]),
    st.randoms(),
    st.sampled_from(DIALECTS),
)
def test_a_cut_list_keeps_its_quantities_or_says_so(
    read, rows, size, count, other, random, dialect
):
    sizes, counts = zip(*rows, strict=True)
    columns = [[size, *sizes], [count, *counts]]
    columns += [[other, *("leg" if other == "Name" else 0.25 for _ in rows)]] * bool(other)
    random.shuffle(columns)
    content = as_file(list(zip(*columns, strict=True)), *dialect)
    expected = np.repeat(sizes, counts).tolist()
    try:
        problem, said = read_with_warnings(read, content, capacity=1000)
    except InputError as error:
        assert size == "Zuschnitt" and "--columns SIZE" in str(error)
    else:
        assert problem.sizes.tolist() == expected or said
    problem, said = read_with_warnings(read, content, capacity=1000, columns=[size, count])
    assert problem.sizes.tolist() == expected and not said


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Length,Copies\n" + ROWS, {}),
        ("Width,Height,Quantity\n" + ROWS.replace(",", ",80,"), {"columns": "Width"}),
        ("No,Length,Price,Qty\n1,140,3,2\n2,95,2,3\n3,62,1,1\n", {}),
        ("size\n" + "\n".join(map(str, SIZES)), {}),
        ("cut off\n" + "\n".join(f"{size},0" for size in SIZES), {"decimal": "comma"}),
        (str(SIZES), {}),
        (";".join(f"{size},0" for size in SIZES), {}),
        ("Length - mm\n" + "\n".join(map(str, SIZES)), {}),
        ('"length" "qty"\n"1" 140 2\n"2" 95 3\n"3" 62 1\n', {}),
        ("3\n" + ROWS, {"columns": "1,2"}),
        ("Length,Batch\n" + "".join(f"{size},7\n" for size in SIZES), {"columns": "Length"}),
    ],
)
def test_clean_cut_lists(read, text, options):
    problem, said = read_with_warnings(read, text, capacity=300, **options)
    assert problem.sizes.tolist() == SIZES and not said
    assert pickle.loads(pickle.dumps(problem)).reading.counts["items"] == 6


def test_a_short_list_in_brackets_is_no_row(read):
    assert read("[10,20,30]", capacity=50).sizes.tolist() == [10, 20, 30]


@pytest.mark.parametrize(
    ("content", "totals"),
    [
        ("length;qty;price\n1.200;2;3,50\n800;1;2,10\n", [802.4, 3200]),
        ("length\n1.200\n80\n", [81.2, 1280]),
        ("length\tqty\n1.200\t2\n800\t1\n", [802.4, 3200]),
        ("1,200 2,400 800 950", [1753.6, 5350]),
        (workbook(a=[["length", "price"], ["1,250", 3.5], ["2,400", 2.5]]), [3650, 3.65]),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_a_mark_that_may_group_thousands_gets_a_warning(read, content, totals):
    problem, (warning,) = read_with_warnings(read, content, capacity=6000)
    assert problem.sizes.sum() == pytest.approx(totals[0])
    for choice, total in zip(advised(warning), totals, strict=True):
        problem, said = read_with_warnings(read, content, capacity=6000, **choice)
        assert problem.sizes.sum() == pytest.approx(total) and not said


@pytest.mark.parametrize("lines", ["140 140 95\n95 95 62", "140 140\n95 95\n95 62"])
def test_several_sizes_on_a_line(read, lines):
    assert read(f"6\n300\n{lines}", problem="binpacking").sizes.tolist() == SIZES


@pytest.mark.parametrize(
    ("text", "options", "guess", "totals"),
    [
        ("Length,Stück\n" + ROWS, {}, "'Stück' is not taken as the quantity", [297, 627]),
        (
            "Width,Height,Stück\n" + ROWS.replace(",", ",80,"),
            {"columns": "Width"},
            "'Stück' is not taken as the quantity",
            [297, 627],
        ),
        ("Length,Copies\n140,2\n95,\n62,1\n", {}, "line 3: 'Copies' has no whole number", [297]),
        ("Weight,Length,Qty\n1.5,140,2\n1,95,3\n", {}, "'Length' as the size, and not", [565]),
        ("Length,Weight\n140 mm,2\n95 mm,3\n", {}, "'Weight' as the size, and not 'Length'", [5]),
        ("n/a\n140\n95\n", {}, "'n/a' is taken as a title", [235]),
        ("Size,Page count\n" + ROWS, {}, "'Page count' is not taken as the quantity", [297, 627]),
        (
            "Length,Amount\n140,2 pcs\n95,3 pcs\n",
            {},
            "'Amount' is not taken as the quantity",
            [235],
        ),
        ("24 1/2\n36 3/4\n", {}, "column 2 is not taken", [60]),
        ("Part,Zuschnitt\na,140\nb,95\n", {}, "'Zuschnitt' as the size", [235]),
        ("3\n140\n95\n62\n", {}, "3 is taken as a size", [300, 297]),
        ("value,weight\n5,140\n6,95\n", {}, "'value' is not used", [235]),
    ],
)
def test_each_option_in_a_warning_ends_it(read, text, options, guess, totals):
    problem, (warning,) = read_with_warnings(read, text, capacity=300, **options)
    assert guess in warning and problem.sizes.sum() == totals[0]
    for choice, total in zip(advised(warning), totals, strict=False):
        problem, said = read_with_warnings(read, text, capacity=300, **options | choice)
        assert problem.sizes.sum() == total and not said


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("3 20\n" + ITEMS, {}),
        ("3 20\n" + ITEMS + "1 1 0\n", {}),
        ("3 20\n" + ITEMS + "67\n", {}),
        ("\n3\n20\n\n" + ITEMS, {}),
        ("3\n1 55 9\n2 12 4\n3 47 13\n20\n", {}),
        (BLOCK, {}),
        (BLOCK.replace("55", "1") + BLOCK, {"index": 1}),
        ("item;Weight (kg);Value\na;9;55\nb;4;12\nc;13;47\n", {"capacity": 20}),
        (ITEMS, {"capacity": 20, "columns": "1,2"}),
    ],
)
def test_knapsacks_with_one_capacity(read, text, options):
    problem, said = read_with_warnings(read, text, **KNAPSACK, **options)
    arrays = [each.tolist() for each in problem.arrays.values()]
    assert arrays == [[55, 12, 47], [[9, 4, 13]], [20]] and not said


def test_a_plain_knapsack_may_have_its_weights_first(read):
    text = "3 20\n9 55\n4 12\n13 47\n"
    _, (warning,) = read_with_warnings(read, text, **KNAPSACK)
    problem, said = read_with_warnings(read, text, **KNAPSACK, **advised(warning)[1])
    assert problem.profits.tolist() == [55, 12, 47] and not said


def test_a_knapsacks_table_may_have_quantities_and_unknown_names(read):
    problem, (warning,) = read_with_warnings(
        read, "a,b,qty\n5,1,2\n6,2,1\n", capacity=3, **KNAPSACK
    )
    assert "'a' as the profit and 'b' as the weight; give --columns a,b" in warning
    assert (problem.profits.tolist(), problem.weights.tolist()) == ([5, 5, 6], [[1, 1, 2]])


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("size\n0,1\n0,25\n", {"capacity": 1}, "--decimal comma for one column"),
        ("4\n300\n1 2 3\n4\n", {"capacity": 9}, "has its own capacity"),
        ("Length,Qty\n140,2.5\n", {"capacity": 300}, "line 2: a quantity must be a whole number"),
        ("3 20\n" + ITEMS, KNAPSACK | {"capacity": 9}, "has its own capacity"),
        ("value,weight\n5,1\n", KNAPSACK, "a table of items needs --capacity"),
        ("value,weight\n5,1\n5,-1\n", KNAPSACK | {"capacity": 9}, "line 3: a weight cannot be"),
        ("3 20\n" + ITEMS.replace("4\n", "x\n"), KNAPSACK, "line 3: 'x' is not a finite"),
        ("4 20\n" + ITEMS, KNAPSACK, "line 1: '4' is not the number of the 3 .* --skip-rows 1"),
        (BLOCK.replace("12", ""), KNAPSACK, "line 7: expected a number, a profit and a weight"),
        (BLOCK.replace("n 3", "n 4"), KNAPSACK, "line 2: 4 items are announced, but 3 follow"),
    ],
)
def test_faults_are_named(read, text, options, cause):
    with pytest.raises(InputError, match=f"case.txt.*{cause}"):
        read(text, **options)
