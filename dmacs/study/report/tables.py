"""The report's tables, as HTML and as LaTeX. A cell is a value, or an `Estimate`."""

import html
import math
import re
from collections.abc import Iterator, Sequence
from typing import Any

from dmacs.study.statistics import Estimate
from dmacs.study.summary import Group, Row, as_table

QUALITY = ("runs", "best", "worst", "mean", "deviation", "gap_percent", "hit_rate", "censored")
TIME_ON_ONE_CORE = ("seconds", "setup_share")
TIME = (*TIME_ON_ONE_CORE, "speedup", "search_speedup", "efficiency", "karp_flatt")
TIME_OF_THE_PAGE = (*TIME, "search_karp_flatt", "amdahl_limit")
_WIDEST_LABEL, _MOST_LINES = 20, 50  # of a LaTeX table that fits a page of `article`
_COSTS = ("best", "worst", "mean")  # which get more digits
_HEADINGS = {
    "gap_percent": "gap %",
    "setup_share": "share of set-up",
    "karp_flatt": "Karp–Flatt",
    "search_karp_flatt": "search Karp–Flatt",
    "amdahl_limit": "Amdahl limit",
    "p_holm": "p, corrected",
}
_SPECIAL = {each: "\\" + each for each in "#$%&_{}"} | {each: f"{{{each}}}" for each in "[]*"}
_SPECIAL |= {"\\": r"\textbackslash{}", "^": r"\^{}", "~": r"\~{}", "–": "--", "∞": r"$\infty$"}
_SPECIAL |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "−": "$-$"}


def summary_cells(group: Group, row: Row, names: Sequence[str]) -> Row:
    """Return some columns of a line of summary.csv."""
    label = group.setting.full_label or "all runs"
    cells: Row = {"setting": label + " (oversubscribed)" * group.is_oversubscribed}
    for name in names:
        if name != "censored" or group.target is not None:
            cells[name] = Estimate(row[name], row.get(f"{name}_low"), row.get(f"{name}_high"))
    return cells


def _number(value: Any, digits: int) -> str:
    if not isinstance(value, float):
        return "" if value is None else str(value)
    if math.isinf(value):
        return "∞"
    is_plain = 10 ** (digits - 1) <= abs(value) < 1e15
    return (f"{value:.0f}" if is_plain else f"{value:.{digits}g}").replace("-", "−")


def _texts(rows: Sequence[Row]) -> tuple[list[str], list[list[tuple[str, str]]]]:
    """Return the headings, and each cell's value and interval, but for empty columns."""

    def cell(content: Any, name: str) -> tuple[str, str]:
        parts = content if isinstance(content, Estimate) else (content, None, None)
        value, low, high = (_number(each, 6 if name in _COSTS else 3) for each in parts)
        return value, low and f"{low} to {high}"

    names, *rest = as_table(rows)
    body = [list(map(cell, row, names)) for row in rest]
    kept = [at for at in range(len(names)) if any(row[at][0] for row in body)]
    headings = [_HEADINGS.get(names[at], names[at].replace("_", " ")) for at in kept]
    return headings, [[row[at] for at in kept] for row in body]


def tag(name: str, text: Any) -> str:
    return f"<{name}>{html.escape(str(text))}</{name}>"


def html_table(rows: Sequence[Row], caption: str = "") -> str:
    def cell(value: str, interval: str, is_text: bool) -> str:
        start = '<td class="text">' if is_text else "<td>"
        return start + html.escape(value) + (tag("small", interval) if interval else "") + "</td>"

    headings, body = _texts(rows)
    words = ("instance", "setting", "against", "run", "status", "cause")
    is_text = [heading in words for heading in headings]
    head = "".join(
        tag("th", heading).replace("<th>", '<th class="text">' if text else "<th>")
        for heading, text in zip(headings, is_text, strict=True)
    )
    lines = (
        "<tr>" + "".join(cell(*each, text) for each, text in zip(row, is_text, strict=True))
        for row in body
    )
    title = tag("h3", caption) if caption else ""
    table = "\n".join([f"<table><tr>{head}", *lines, "</table>"])
    return f'{title}<div class="table" tabindex="0">{table}</div>'


def _latex(text: str) -> str:
    return "".join(_SPECIAL.get(each, each) if each.isprintable() else " " for each in text)


def latex_tables(rows: Sequence[Row], caption: str) -> Iterator[str]:
    """Yield the lines of floats that need no package. Each row has an `instance`."""
    (_, *headings), body = _texts(rows)
    head = " & ".join(_stacked("r", *map(_latex, each.split(" ", 1))) for each in headings)
    pages: list[list[str]] = []
    height, last = _MOST_LINES, None
    for (instance, _), (setting, _), *cells in body:
        if height >= _MOST_LINES:
            pages.append([])
            height, last = 0, None
        if instance != last:
            name = rf"\textbf{{{_latex(instance)}}}"
            pages[-1].append(rf"\hline\multicolumn{{{len(headings)}}}{{l}}{{{name}}} \\")
        label = _wrapped(setting)
        height, last = height + max(2, len(label)) + (instance != last), instance
        line = [_stacked("l", *map(_latex, label)), *(_latex_cell(*each) for each in cells)]
        pages[-1].append(" & ".join(line) + r" \\")
    for number, lines in enumerate(pages):
        yield from (r"\begin{table}", r"\centering\scriptsize", r"\setlength{\tabcolsep}{2pt}")
        yield rf"\caption{{{_latex(caption)}{' Continued.' * bool(number)}}}"
        yield rf"\begin{{tabular}}{{l{'r' * (len(headings) - 1)}}}"
        yield from (r"\hline", head + r" \\", *lines)
        yield from (r"\hline", r"\end{tabular}", r"\end{table}", "")


def _latex_cell(value: str, interval: str) -> str:
    return _stacked("r", _latex(value), *[rf"\tiny {_latex(interval)}"] * bool(interval))


def _stacked(side: str, *lines: str) -> str:
    inner = r"\\".join(lines)
    if len(lines) < 2:
        return inner
    return rf"\begin{{tabular}}[t]{{@{{}}{side}@{{}}}}{inner}\end{{tabular}}"


def _wrapped(label: str) -> list[str]:
    """Break it after commas and the slashes of a path, and before brackets."""
    lines = [""]
    for part in re.split(r"(?<=, )|(?<=/)|(?<= )(?=\()", label):
        if lines[-1] and len(lines[-1] + part) > _WIDEST_LABEL:
            lines.append("")
        lines[-1] += part
    return [line.removesuffix(" ") for line in lines]
