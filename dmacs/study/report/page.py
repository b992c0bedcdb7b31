"""A study's files: the tables, the figures, and one page that holds them all."""

import base64
import html
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from dmacs.files.figures import can_draw, render
from dmacs.files.spreadsheet import csv_text
from dmacs.files.writing import write_bytes, write_text
from dmacs.study.cautions import LARGE_SET_UP, cautions_on, version_of
from dmacs.study.comparisons import compare
from dmacs.study.jobfile import JobFile
from dmacs.study.model import Machine
from dmacs.study.plan import Plan, Setting, shown
from dmacs.study.projections import Projections, project_study
from dmacs.study.report import tables
from dmacs.study.report.tables import html_table, summary_cells, tag
from dmacs.study.runner import Record
from dmacs.study.summary import Group, Row, as_table, group_runs, run_row, summary_row

_HEAD = """<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<meta http-equiv="Content-Security-Policy"
 content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<style>
body { font: 15px/1.5 system-ui, sans-serif; color: #222; max-width: 70rem; margin: 2rem auto;
  padding: 0 1rem; overflow-wrap: anywhere }
h1 { line-height: 1.2 } h2 { margin-top: 2.5rem; border-bottom: 1px solid #ccc }
h3 { font-size: 15px; margin: 1.2rem 0 .2rem }
.table { overflow-x: auto } table { border-collapse: collapse; font-size: 13px }
th, td { padding: .25rem .5rem; text-align: right; border-bottom: 1px solid #e4e4e4;
  overflow-wrap: normal }
th { vertical-align: bottom } td { white-space: nowrap; vertical-align: top }
.text { text-align: left; white-space: normal; overflow-wrap: anywhere; min-width: 7rem }
.text:first-child { position: sticky; left: 0; background: white; box-shadow: 1px 0 #e4e4e4 }
td small { display: block }
@media (max-width: 70rem) { td small { white-space: normal } }
@media (max-width: 48rem) { h3::after { content: " · scrolls sideways"; font-weight: normal } }
.cautions { background: #fff6dd; padding: .6rem 1rem .6rem 2rem }
small, figcaption { color: #666; font-size: 12px }
figure { margin: 1.5rem 0 } img { max-width: 100% }
.projection { border: 2px dashed #b66; padding: 0 1rem 1rem; margin-top: 3rem }
</style>
"""
_MOST_COMPARISONS = 10  # of an instance, on the page
_FIGURE = re.compile(
    r"(projection|\d+-.*-(scaling|phases|convergence|target|distributions|map))\.(png|pdf)"
)
_INTERVALS = "Small figures are 95% intervals."


def write_report(
    study: JobFile, plan: Plan, records: Sequence[Record], latency: float | None, directory: Path
) -> list[str]:
    """Write everything that the runs so far allow. Return the cautions that head the page."""
    groups = group_runs(plan.runs, records)
    summary = {group.setting: summary_row(group, groups) for group in groups}
    instances: dict[str, list[Group]] = {}
    for group in groups:
        instances.setdefault(group.setting.instance, []).append(group)
    comparisons = {name: compare(own) for name, own in instances.items()}
    projections = project_study(groups, Machine(**study.machine), latency)
    for name, rows in {
        "runs": list(map(run_row, plan.runs, records)),
        "summary": [*summary.values()],
        "comparisons": [row for own in comparisons.values() for row in own],
        "projections": projections.scaling,
    }.items():
        if rows:
            write_text(directory / f"{name}.csv", csv_text(as_table(rows)))
        else:  # One of an earlier grid must not pass for this one's.
            (directory / f"{name}.csv").unlink(missing_ok=True)
    write_text(directory / "summary.tex", "\n".join(_latex(study, groups, summary)))

    cautions, styles = [*cautions_on(groups), *_of_projections(projections)], _styles(groups)
    for file in directory.glob("figures/*") if styles else ():  # They may be of an earlier grid.
        if _FIGURE.fullmatch(file.name):
            file.unlink()
    parts = [_HEAD, tag("title", study.title), tag("h1", study.title), *_method(study, records)]
    if items := [tag("li", f"{each[0].upper()}{each[1:]}.") for each in plan.notes + cautions]:
        parts += ['<ul class="cautions">', *items, "</ul>"]
    for number, (instance, own) in enumerate(instances.items(), 1):
        parts += [tag("h2", instance), *_tables(study, own, summary, comparisons[instance])]
        stem = f"{number}-{re.sub(r'[^A-Za-z0-9]+', '-', instance).strip('-')[:40]}-"
        if styles:
            from dmacs.study.report.charts import charts_of

            parts += [_figure(chart, directory, stem) for chart in charts_of(own, styles)]
    failures = [
        {"run": str(run), "status": record["status"], "cause": record["error"]}
        for run, record in zip(plan.runs, records, strict=True)
        if "error" in record
    ]
    if failures:
        parts += [tag("h2", "Runs that did not finish"), html_table(failures)]
    parts += _projections(projections, styles, directory) if projections.scaling else ()
    write_text(directory / "report.html", "\n".join([*parts, "</html>\n"]))
    return cautions


def _styles(groups: Sequence[Group]) -> Any:
    if not can_draw():
        return None
    from dmacs.study.report.style import Styles

    return Styles(groups)


def _columns(
    study: JobFile, groups: Sequence[Group], on_several_cores: Sequence[str]
) -> Iterator[tuple[str, Sequence[str]]]:
    """Yield the heading and the columns of each table."""
    is_parallel = any(group.setting.cores > 1 for group in groups)
    yield "Quality" + " in emulated runs" * study.is_emulated, tables.QUALITY
    times = on_several_cores if is_parallel else tables.TIME_ON_ONE_CORE
    yield "Emulated time" if study.is_emulated else "Time", times


def _latex(study: JobFile, groups: Sequence[Group], summary: dict[Setting, Row]) -> Iterator[str]:
    for heading, names in _columns(study, groups, tables.TIME):
        rows = [
            {"instance": group.setting.instance}
            | summary_cells(group, summary[group.setting], names)
            for group in groups
        ]
        yield from tables.latex_tables(rows, f"{study.title}. {heading}. {_INTERVALS}")


def _tables(
    study: JobFile, groups: Sequence[Group], summary: dict[Setting, Row], comparisons: list[Row]
) -> Iterator[str]:
    for heading, names in _columns(study, groups, tables.TIME_OF_THE_PAGE):
        yield html_table([summary_cells(g, summary[g.setting], names) for g in groups], heading)
    if not comparisons:
        return
    first = sorted(comparisons, key=lambda row: row["p"])[:_MOST_COMPARISONS]
    rows = [{k: v for k, v in row.items() if k not in ("instance", "measure")} for row in first]
    yield html_table(rows, f"Comparisons of the {first[0]['measure']}")
    found = sum(row["p_holm"] < 0.05 for row in comparisons)
    yield tag(
        "p",
        f"{found} of {len(comparisons)} differ at the 5% level, by Mann and Whitney's test with "
        "Holm's correction. With few seeds it can find no difference, however large. "
        + "comparisons.csv has the rest."
        * (len(comparisons) > len(first)),
    )


def _method(study: JobFile, records: Sequence[Record]) -> Iterator[str]:
    done = [record for record in records if record["status"] == "ok"]
    options = ", ".join(f"{name} {shown(value)}" for name, value in study.options.items())
    yield tag(
        "p",
        f"{len(done)} of {len(records)} runs finished. Seeds: {len(study.seeds)}. "
        + f"Options: {options}. " * bool(options)
        + "Weak scaling: the tours are for each core." * study.is_weak,
    )
    hosts = sorted({host for record in done for host in record["hosts"]})
    for version, library in sorted({(version_of(r), r["mpi_library"] or "no MPI") for r in done}):
        yield tag("p", f"Measured with dmacs {version} and {library} on {', '.join(hosts)}.")
    if study.is_emulated:
        yield tag(
            "p", "All times are emulated: they come from the launcher's clock, not a real one."
        )
    yield tag("p", f"{_INTERVALS} An oversubscribed setting has no speedup.")
    if not can_draw():
        yield tag("p", "Figures need matplotlib.")


def _figure(chart: Any, directory: Path, stem: str) -> str:
    (folder := directory / "figures").mkdir(exist_ok=True)
    image = render(chart.figure, ".png")
    write_bytes(folder / f"{stem}{chart.name}.png", image)
    write_bytes(folder / f"{stem}{chart.name}.pdf", render(chart.figure, ".pdf"))
    source, width = base64.b64encode(image).decode(), round(96 * chart.figure.get_figwidth())
    return (
        f'<figure><img width="{width}" alt="{html.escape(chart.caption)}" '
        f'src="data:image/png;base64,{source}">{tag("figcaption", chart.caption)}</figure>'
    )


def _of_projections(projections: Projections) -> Iterator[str]:
    if (
        share := max((row["setup_share"] for row in projections.scaling), default=0)
    ) > LARGE_SET_UP:
        yield (
            f"the projections rest on runs that were up to {share:.0%} start-up and set-up, "
            "whose searches may be too short to fit: do not plan with them"
        )


def _projections(projections: Projections, styles: Any, directory: Path) -> list[str]:
    machine = projections.machine
    assumed = (
        f"Nothing below was measured. A model fitted to the runs above assumes a latency of "
        f"{machine.latency_us:g} µs, {machine.bandwidth_gb_s:g} GB/s, and hosts of "
        f"{machine.cores_per_host:g} cores and {machine.memory_gb:g} GB. It ignores quality."
    )
    rule = "the largest colonies that take at most twice the time of the fastest split"
    chart = []
    if styles:
        from dmacs.study.report.scaling import projection_chart

        chart = [_figure(projection_chart(projections, styles), directory, "")]
    splits = []
    if projections.splits:
        splits = [tag("p", f"Recommended: {rule}."), html_table(projections.splits)]
    head = ['<section class="projection">', tag("h2", "Projections"), tag("p", assumed)]
    head += [tag("p", f"Note that {each}.") for each in _of_projections(projections)]
    return [*head, *chart, *splits, "</section>"]
