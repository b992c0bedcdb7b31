"""One instance, written in every layout that people have it in.

Each writer yields a name, the rows or the whole text, and whether a guess is needed to read it.
"""

import csv
import io
import json

import numpy as np

CLEAN, GUESSED = False, True
DIALECTS = [(",", "."), (";", ","), ("\t", "."), (" ", "."), ("|", "."), ("xlsx", ".")]
GAPS = ["", "null", "NA", "NaN", "#N/A", "-"]


def as_file(rows, delimiter=",", mark="."):
    """Return text or a workbook, or None if white space cannot hold the rows."""
    if isinstance(rows, str | bytes):
        return rows
    if delimiter == "xlsx":
        return workbook(Sheet1=rows)
    cells = [[cell if isinstance(cell, str) else repr(cell) for cell in row] for row in rows]
    if mark == ",":
        cells = [
            [
                text if cell is text else text.replace(".", ",")
                for cell, text in zip(*both, strict=True)
            ]
            for both in zip(rows, cells, strict=True)
        ]
    if delimiter == " " and any("" in row for row in cells):
        return None
    csv.writer(text := io.StringIO(), delimiter=delimiter).writerows(cells)
    return text.getvalue()


def workbook(**sheets):
    from openpyxl import Workbook

    book = Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append([None if cell == "" else cell for cell in row])
    book.save(data := io.BytesIO())
    return data.getvalue()


def npy(array):
    np.save(buffer := io.BytesIO(), array, allow_pickle=True)
    return buffer.getvalue()


def names_for(size):
    return [f"Stop {chr(65 + at % 26)}{at}" for at in range(size)]


def with_labels(labels, rows):
    return [[label, *row] for label, row in zip(labels, rows, strict=False)]


def planes(points):
    rows, size = points.tolist(), len(points)
    names, numbers = names_for(size), range(1, size + 1)
    lines = "".join(f"{at} {x} {y}\n" for at, x, y in with_labels(numbers, rows))
    yield "bare", rows, CLEAN
    yield "numbered", with_labels(numbers, rows), CLEAN
    yield "named", with_labels(names, rows), CLEAN
    yield "numbered and named", with_labels(numbers, with_labels(names, rows)), CLEAN
    yield "count line", [[size], *rows], CLEAN
    yield "count and header", [[size], ["x", "y"], *rows], CLEAN
    yield (
        "x, y",
        [["id", "X", "Y", "demand"], *([*r, 3] for r in with_labels(numbers, rows))],
        CLEAN,
    )
    yield "other names", [["name", "east", "north"], *with_labels(names, rows)], GUESSED
    yield "pandas", [["", 0, 1], *with_labels(range(size), rows)], GUESSED
    yield "pandas without an index", [[0, 1], *rows], GUESSED
    yield "R", '"x" "y"\n' + lines, CLEAN
    yield "title", [["Our stops"], ["x", "y"], *rows], GUESSED
    yield (
        "WKT",
        [["name", "geom"], *with_labels(names, ([f"POINT ({x} {y})"] for x, y in rows))],
        CLEAN,
    )
    yield "pairs", [["name", "at"], *with_labels(names, ([f"({x}, {y})"] for x, y in rows))], CLEAN
    yield "tuples", "".join(f"({x}, {y})\n" for x, y in rows), CLEAN
    yield "JSON", json.dumps(rows), CLEAN
    yield "npy", npy(points), CLEAN
    yield "remarks", f"NAME : a\nCOMMENT: {size} POINTS\n{lines}EOF\n", CLEAN
    yield "no section", f"NAME : a\nDIMENSION : {size}\n{lines}EOF\n", GUESSED


def globes(points):
    rows, size = points.tolist(), len(points)
    names, turned = names_for(size), points[:, ::-1].tolist()

    def table(header, cells):
        return [["name", *header], *with_labels(names, cells)]

    yield "lat, lon", table(["lat", "lon"], rows), CLEAN
    yield "lon, lat", table(["Longitude (°E)", "LAT"], turned), CLEAN
    yield "misspelt", table(["Lattitude", "Longtitude"], rows), CLEAN
    yield "one name", table(["Latitude", "Länge", "rating"], ([*r, 4.5] for r in rows)), GUESSED
    yield "house numbers", table(["House No", "lat", "lng"], ([7, *r] for r in rows)), CLEAN
    yield "x, y", table(["X", "Y"], turned), GUESSED
    yield "bare", rows, GUESSED
    wkt = ([f"POINT ({x} {y})", at % 5, at + 0.5] for at, (x, y) in enumerate(turned))
    yield "WKT", table(["WKT", "rating", "reviews"], wkt), CLEAN
    yield (
        "EWKT",
        "id,g\n" + "".join(f"{i},SRID=4326;POINT({x} {y})\n" for i, (x, y) in enumerate(turned)),
        CLEAN,
    )
    yield "only WKT", "".join(f"POINT({x} {y})\n" for x, y in turned), CLEAN
    yield "named pair", table(["LatLng"], ([f"{a}, {b}"] for a, b in rows)), CLEAN
    yield "turned pair", table(["lon/lat"], ([f"{a}, {b}"] for a, b in turned)), CLEAN
    yield "pair", table(["Coordinates"], ([f"{a}, {b}"] for a, b in rows)), GUESSED
    features = [
        {"geometry": {"type": "Point", "coordinates": at}, "properties": {"name": name, "n": 1}}
        for name, at in zip(names, turned, strict=True)
    ]
    yield "GeoJSON", json.dumps({"type": "FeatureCollection", "features": features}), CLEAN
    yield "MultiPoint", json.dumps({"type": "MultiPoint", "coordinates": turned}), CLEAN


def _cells(d, kept, gap, no_route=None):
    return [
        [
            (value if value < np.inf else no_route or gap) if kept(i, j) else gap
            for j, value in enumerate(row)
        ]
        for i, row in enumerate(d)
    ]


def _labelled(kind, rows, guess):
    size = len(rows)
    names, numbers = names_for(size), range(1, size + 1)
    yield kind, rows, guess
    yield f"{kind}, count line", [[size], *rows], guess
    yield f"{kind}, header", [names, *rows], guess
    yield f"{kind}, row labels", with_labels(names, rows), guess
    yield f"{kind}, both labels", [["", *names], *with_labels(names, rows)], guess
    yield f"{kind}, corner", [["from/to", *names], *with_labels(names, rows)], guess
    yield f"{kind}, no corner", [names, *with_labels(names, rows)], guess
    yield f"{kind}, pandas", [["", *range(size)], *with_labels(range(size), rows)], guess
    yield f"{kind}, pandas without an index", [list(range(size)), *rows], guess
    yield f"{kind}, R", [["", *(f"V{at}" for at in numbers)], *with_labels(numbers, rows)], guess


def matrices(d, gap):
    """`d` is a list of lists, in which a forbidden leg is infinite."""
    size, is_complete = len(d), np.isfinite(d).all()
    numbers, full = range(1, size + 1), _cells(d, lambda i, j: True, gap)
    yield from _labelled("full", full, CLEAN)
    yield from _labelled("no diagonal", _cells(d, lambda i, j: i != j, gap), CLEAN)
    yield "a word on the diagonal", [[*r[:i], "M", *r[i + 1 :]] for i, r in enumerate(full)], CLEAN
    yield "numbered rows", with_labels(numbers, full), CLEAN
    yield "zero corner", [[0, *numbers], *with_labels(numbers, full)], GUESSED
    yield "minus one", _cells(d, lambda i, j: True, "", -1), not is_complete
    yield "npy", npy(np.where(np.isfinite(d), d, np.nan)), CLEAN
    nulls = np.where(np.isfinite(d), np.array(d, object), None).tolist()
    yield "OSRM", json.dumps({"code": "Ok", "durations": nulls}), CLEAN
    yield "JSON", json.dumps(nulls), CLEAN
    if not np.array_equal(d, np.transpose(d)):
        return
    for kind, kept in (("lower", lambda i, j: j <= i), ("upper", lambda i, j: j >= i)):
        yield from _labelled(kind, _cells(d, kept, gap), CLEAN)
        yield f"{kind}, zeros", _cells(d, kept, 0, "inf"), GUESSED
    if is_complete:
        names, indented = names_for(size), [[""] * i + r[i + 1 :] for i, r in enumerate(d[:-1])]
        yield "indented", indented, CLEAN
        yield "indented, labelled", [["", *names[1:]], *with_labels(names, indented)], CLEAN
    for diagonal in (0, 1) if is_complete else ():
        yield from _labelled(
            f"lower {diagonal}", [r[: i + diagonal] for i, r in enumerate(d)], CLEAN
        )
        upper = [row[i + 1 - diagonal :] for i, row in enumerate(d)]
        yield from _labelled(f"upper {diagonal}", upper, CLEAN)


def leg_lists(d):
    size, names = len(d), names_for(len(d))
    legs = [
        [i, j, d[i][j]] for i in range(size) for j in range(size) if i != j and d[i][j] < np.inf
    ]
    lists = {"all": legs}
    if np.array_equal(d, np.transpose(d)):
        lists["half"] = [leg for leg in legs if leg[0] < leg[1]]
    for kind, rows in lists.items():
        named = [[names[i], names[j], length] for i, j, length in rows]
        yield f"{kind} legs", [["from", "to", "distance"], *rows], CLEAN
        yield f"{kind} legs, named", [["Origin", "Destination", "km"], *named], CLEAN
        yield f"{kind} legs, turned", [["w", "target", "source"], *(r[::-1] for r in rows)], CLEAN
        yield f"{kind} legs, stacked", [["from", "to", 0], *named], GUESSED
        yield f"{kind} legs, stacked bare", [["", "", 0], *named], GUESSED
        yield f"{kind} legs, bare names", named, CLEAN
        yield f"{kind} legs, bare", rows, GUESSED
        yield f"{kind} legs, counts", [[size, len(rows)], *rows], GUESSED
        yield f"{kind} legs, other words", [["von", "nach", "Strecke"], *rows], GUESSED
        indexed = with_labels(range(len(rows)), named)
        yield f"{kind} legs, pandas", [["", "u", "v", "length"], *indexed], CLEAN
        timed = [[*row, 1.5 * at] for at, row in enumerate(named)]
        yield f"{kind} legs, two lengths", [["a", "b", "cost", "time"], *timed], GUESSED
