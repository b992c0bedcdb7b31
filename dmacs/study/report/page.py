"""A study's files: two tables, the figures, and one page that holds them all."""

import base64
import html
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from dmacs.files.figures import can_draw, render
from dmacs.files.spreadsheet import csv_text
from dmacs.files.writing import write_bytes, write_text
from dmacs.study.jobfile import JobFile
from dmacs.study.model import Machine
from dmacs.study.plan import Run, shown
from dmacs.study.projections import Projections, project_study
from dmacs.study.runner import Record
from dmacs.study.summary import Group, Row, as_table, group_runs, run_row, summary_row

_HEAD = """<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<meta http-equiv="Content-Security-Policy"
 content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<style>
body { font: 15px/1.5 system-ui, sans-serif; color: #222; max-width: 78rem; margin: 2rem auto;
  padding: 0 1rem; overflow-wrap: anywhere }
h2 { margin-top: 2.5rem; border-bottom: 1px solid #ccc }
.table { overflow-x: auto } table { border-collapse: collapse; font-size: 13px }
th, td { padding: .25rem .4rem; text-align: right; border-bottom: 1px solid #e4e4e4;
  white-space: nowrap; vertical-align: top }
th:first-child, td:first-child { text-align: left; white-space: normal; min-width: 9rem }
 td small { display: block }
small, figcaption { color: #666; font-size: 12px }
figure { margin: 1.5rem 0 } img { max-width: 100% }
.projection { border: 2px dashed #b66; padding: 0 1rem 1rem; margin-top: 3rem }
</style>
"""
_SUMMARY = ("runs", "best", "worst", "mean", "deviation", "gap_percent", "hit_rate", "censored")
_SUMMARY += ("seconds", "speedup", "efficiency", "karp_flatt", "amdahl_limit")  # type: ignore[assignment]
_HEADINGS = {"gap_percent": "gap %", "karp_flatt": "Karp–Flatt", "amdahl_limit": "Amdahl limit"}


def write_report(
    study: JobFile,
    runs: Sequence[Run],
    records: Sequence[Record],
    latency: float | None,
    directory: Path,
) -> None:
    """Write everything that the runs so far allow."""
    groups = group_runs(runs, records)
    summary = {group.setting: summary_row(group, groups) for group in groups}
    write_text(directory / "runs.csv", csv_text(as_table(list(map(run_row, runs, records)))))
    write_text(directory / "summary.csv", csv_text(as_table([*summary.values()])))
    projections = project_study(groups, Machine(**study.machine), latency)
    if projections.scaling:
        write_text(directory / "projections.csv", csv_text(as_table(projections.scaling)))
    parts = [_HEAD, _tag("title", study.title), _tag("h1", study.title), *_method(study, records)]
    for number, instance in enumerate(dict.fromkeys(group.setting.instance for group in groups), 1):
        own = [group for group in groups if group.setting.instance == instance]
        rows = [_summary_cells(group, summary[group.setting]) for group in own]
        parts += [_tag("h2", instance), _table(rows)]
        stem = f"{number}-{re.sub(r'[^A-Za-z0-9]+', '-', instance).strip('-')[:40]}-"
        if can_draw():
            from dmacs.study.report.charts import charts_of

            parts += [_figure(chart, directory, stem) for chart in charts_of(own)]
    failures = [
        {"run": str(r), "status": d["status"], "cause": d["error"]}
        for r, d in zip(runs, records, strict=True)
        if "error" in d
    ]
    if failures:
        parts += [_tag("h2", "Runs that did not finish"), _table(failures)]
    parts += _projections(projections, directory) if projections.scaling else ()
    write_text(directory / "report.html", "\n".join([*parts, "</html>\n"]))


def _tag(name: str, text: Any) -> str:
    return f"<{name}>{html.escape(str(text))}</{name}>"


def _method(study: JobFile, records: Sequence[Record]) -> Iterator[str]:
    done = [record for record in records if record["status"] == "ok"]
    options = ", ".join(f"{name} {shown(value)}" for name, value in study.options.items())
    yield _tag(
        "p",
        f"{len(done)} of {len(records)} runs finished. Seeds: {len(study.seeds)}. "
        + f"Options: {options}. " * bool(options)
        + "Weak scaling: the tours are for each core." * study.is_weak,
    )
    hosts = sorted({host for record in done for host in record["hosts"]})
    for version, library in sorted({(r["version"], r["mpi_library"] or "no MPI") for r in done}):
        yield _tag("p", f"Measured with dmacs {version} and {library} on {', '.join(hosts)}.")
    yield _tag("p", "Small figures are 95% intervals. An oversubscribed setting has no speedup.")
    if not can_draw():
        yield _tag("p", "Figures need matplotlib.")


def _summary_cells(group: Group, row: Row) -> Row:
    label = (group.setting.label() or "all runs") + " (oversubscribed)" * group.is_oversubscribed
    names = [name for name in _SUMMARY if name != "censored" or group.target is not None]
    cells = {name: (row[name], row.get(f"{name}_low"), row.get(f"{name}_high")) for name in names}
    return {"setting": label} | cells


def _number(value: Any) -> str:
    if not isinstance(value, float):
        return "" if value is None else str(value)
    return f"{value:.0f}".replace("inf", "∞") if abs(value) >= 100 else f"{value:.3g}"


def _table(rows: Sequence[Row]) -> str:
    def cell(content: Any) -> str:
        value, low, high = content if isinstance(content, tuple) else (content, None, None)
        interval = "" if low is None else _tag("small", f"{_number(low)} to {_number(high)}")
        return f"<td>{html.escape(_number(value))}{interval}</td>"

    names, *body = as_table(rows)
    kept = [at for at in range(len(names)) if any(cell(row[at]) != "<td></td>" for row in body)]
    head = "".join(_tag("th", _HEADINGS.get(names[at], names[at].replace("_", " "))) for at in kept)
    lines = "\n".join("<tr>" + "".join(cell(row[at]) for at in kept) for row in body)
    return f'<div class="table"><table><tr>{head}\n{lines}</table></div>'


def _figure(chart: Any, directory: Path, stem: str) -> str:
    (folder := directory / "figures").mkdir(exist_ok=True)
    image = render(chart.figure, ".png")
    write_bytes(folder / f"{stem}{chart.name}.png", image)
    write_bytes(folder / f"{stem}{chart.name}.pdf", render(chart.figure, ".pdf"))
    source, width = base64.b64encode(image).decode(), round(96 * chart.figure.get_figwidth())
    return (
        f'<figure><img width="{width}" alt="{html.escape(chart.caption)}" '
        f'src="data:image/png;base64,{source}">{_tag("figcaption", chart.caption)}</figure>'
    )


def _projections(projections: Projections, directory: Path) -> list[str]:
    machine = projections.machine
    assumed = (
        f"Nothing below was measured. A model fitted to the runs above assumes a latency of "
        f"{machine.latency_us:g} µs, {machine.bandwidth_gb_s:g} GB/s, and hosts of "
        f"{machine.cores_per_host:g} cores and {machine.memory_gb:g} GB. It ignores quality."
    )
    rule = "the largest colonies that take at most twice the time of the fastest split"
    chart = []
    if can_draw():
        from dmacs.study.report.scaling import projection_chart

        chart = [_figure(projection_chart(projections), directory, "")]
    splits = []
    if projections.splits:
        splits = [_tag("p", f"Recommended: {rule}."), _table(projections.splits)]
    head = ['<section class="projection">', _tag("h2", "Projections"), _tag("p", assumed)]
    return [*head, *chart, *splits, "</section>"]
