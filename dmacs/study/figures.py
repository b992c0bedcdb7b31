"""A study's charts. Each function yields none if the study has nothing for it."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from statistics import fmean
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from dmacs.formats.pictures import COLOURS, literal, new_figure, tidy
from dmacs.study.outlook import Outlook
from dmacs.study.statistics import Estimate, mean_of, reached_by
from dmacs.study.summary import Group, speedup

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_PHASES = {
    "setup": "set-up",
    "construction": "construction",
    "waiting": "waiting in collectives",
    "local_search": "local search",
    "update": "update",
    "exchange": "exchange",
}
_MARKERS, _DASHES = "osD^vP", ("-", "--", "-.", ":")
_MOST_SERIES = 32


class Chart(NamedTuple):
    """A figure, the stem of its file names, and what it shows."""

    name: str
    caption: str
    figure: Figure


def charts_of(groups: Sequence[Group]) -> Iterator[Chart]:
    """Yield the charts of one instance's settings."""
    groups = [group for group in groups if group.finished]
    for draw in (_scaling, _phases, _convergence, _target, _distributions, _map) if groups else ():
        yield from draw(groups)


def _style(index: int) -> dict[str, str]:
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": _DASHES[index // len(COLOURS) % 4]}


def _name(group: Group, *without: str) -> str:
    mark = " *" * (group.is_oversubscribed and not without)
    return literal(group.setting.label(*without) or group.setting.instance) + mark


def _chart(groups: Sequence[Group], width: float, height: float) -> Figure:
    figure = new_figure(width, height)
    figure.suptitle(literal(groups[0].setting.instance), fontsize=11)
    return figure


def _legend(figure: Figure, axes: Axes) -> None:
    handles, labels = axes.get_legend_handles_labels()
    columns = max(
        1, min(6, int(figure.get_figwidth() * 12) // (max(map(len, labels), default=0) + 8))
    )
    figure.set_figheight(figure.get_figheight() + 0.2 * -(-len(labels) // columns))
    figure.legend(
        handles, labels, loc="outside lower center", ncols=columns, frameon=False, fontsize=8
    )


def _quality(groups: Sequence[Group]) -> tuple[str, str]:
    known = all(group.values("gap_percent") for group in groups)
    return ("gap_percent", "gap to the best known (%)") if known else ("cost", "cost")


def _powers(axes: Axes, values: Sequence[int]) -> None:
    axes.set_xscale("log", base=2)
    axes.set_xticks(sorted(set(values)), list(map(str, sorted(set(values)))))
    axes.minorticks_off()


def _scaling(groups: Sequence[Group]) -> Iterator[Chart]:
    values = {
        name: {g.setting.varied.get(name) for g in groups} for name in ("ranks", "threads", "ants")
    }
    across = next(
        (name for name in values if len(values[name]) > 1 and None not in values[name]), None
    )
    if across is None:
        return
    field, quality = _quality(groups)
    panels: dict[str, Callable[[Group], Estimate]] = {
        "seconds": lambda group: mean_of(group.values("seconds")),
        "speedup": lambda group: speedup(group, groups),
        quality: lambda group: mean_of(group.values(field)),
    }
    if across == "ants":
        panels = {quality: panels[quality]}
    series: dict[str, list[Group]] = {}
    for group in sorted(groups, key=lambda each: each.setting.varied[across]):
        series.setdefault(_name(group, across), []).append(group)
    figure = _chart(groups, 2 + 3 * len(panels), 3.4)
    for axes, (label, measure) in zip(
        figure.subplots(1, len(panels), squeeze=False)[0], panels.items(), strict=True
    ):
        for index, (name, members) in enumerate(list(series.items())[:_MOST_SERIES]):
            _series(axes, index, name, [(g.setting.varied[across], measure(g), g) for g in members])
        if (
            label == "speedup"
            and len({g.setting.cores / g.setting.varied[across] for g in groups}) == 1
        ):
            ideal = np.geomspace(min(values[across]), max(values[across]))  # type: ignore[type-var, arg-type]
            cores = groups[0].setting.cores / groups[0].setting.varied[across]
            axes.plot(ideal, ideal * cores, ":", color="#777777", scaley=False)
        _powers(axes, [group.setting.varied[across] for group in groups])
        tidy(axes, across, label)
        axes.ticklabel_format(axis="y", useOffset=False)
        if label != quality:
            axes.set_ylim(bottom=0)
    if len(series) > 1:
        _legend(figure, figure.axes[0])
    caption = f"Means against {across}, with 95% intervals. Hollow marks are oversubscribed"
    yield Chart(
        "scaling", caption + "; the dotted line is ideal speedup." * (across != "ants"), figure
    )


def _series(axes: Axes, index: int, name: str, points: list[tuple[int, Estimate, Group]]) -> None:
    points, style = [point for point in points if point[1].value is not None], _style(index)
    axes.plot([x for x, _, _ in points], [e.value or 0 for _, e, _ in points], label=name, **style)  # type: ignore[arg-type]
    for x, (value, low, high), group in points:
        face = "white" if group.is_oversubscribed else style["color"]
        axes.plot(
            [x],
            [value or 0],
            _MARKERS[index % 6],
            color=style["color"],
            markerfacecolor=face,
            markersize=5,
        )
        if low is not None and high is not None:
            axes.plot([x, x], [low, high], color=style["color"], linewidth=1, alpha=0.6)


def _rows(groups: Sequence[Group]) -> tuple[Figure, Axes]:
    figure = _chart(groups, 8, 1.3 + 0.28 * len(groups))
    return figure, figure.add_subplot()


def _name_rows(axes: Axes, groups: Sequence[Group]) -> None:
    axes.set_yticks(range(len(groups)), [_name(group) for group in groups], fontsize=8)
    axes.set_ylim(len(groups) - 0.4, -0.6)
    axes.grid(False, axis="y")


def _phases(groups: Sequence[Group]) -> Iterator[Chart]:
    groups = groups[: 3 * _MOST_SERIES]
    (figure, axes), left = _rows(groups), np.zeros(len(groups))
    for colour, (phase, label) in zip((COLOURS[-1], *COLOURS), _PHASES.items(), strict=False):
        widths = [fmean(phases[phase] for phases in group.values("phases")) for group in groups]
        axes.barh(range(len(groups)), widths, left=left, color=colour, label=label)
        left += widths
    tidy(axes, "seconds", "")
    _name_rows(axes, groups)
    _legend(figure, axes)
    caption = "A rank's mean time by phase. The collectives between moves count as construction."
    yield Chart("phases", caption + " * marks an oversubscribed setting.", figure)


def _convergence(groups: Sequence[Group]) -> Iterator[Chart]:
    figure = _chart(groups, 7, 3.6)
    axes, known = figure.add_subplot(), groups[0].finished[0].get("best_known")
    for index, group in enumerate(groups[:_MOST_SERIES]):
        histories = [np.array(history) for history in group.values("history") if history]
        if not histories:
            continue
        start = max(history[0, 0] for history in histories)
        moments = np.linspace(start, max(start, *group.values("seconds")), 300)
        costs = np.median(
            [h[np.searchsorted(h[:, 0], moments, "right") - 1, 1] for h in histories], axis=0
        )
        shown = (
            costs if known is None else 100 * group.setting.job.problem.sense * (costs / known - 1)
        )
        axes.plot(moments, shown, label=_name(group), **_style(index))  # type: ignore[arg-type]
    tidy(axes, "seconds", _quality(groups)[1])
    axes.set_xlim(left=0)
    axes.ticklabel_format(axis="y", useOffset=False)
    _legend(figure, axes)
    yield Chart("convergence", "The best so far: the median over the seeds.", figure)


def _target(groups: Sequence[Group]) -> Iterator[Chart]:
    if not (groups := [group for group in groups if group.target is not None][:_MOST_SERIES]):
        return
    figure = _chart(groups, 7, 3.6)
    axes = figure.add_subplot()
    for index, group in enumerate(groups):
        seconds, hits = group.times_to_target()
        curve, style = dict([(0.0, 0.0), *reached_by(seconds, hits)]), _style(index)
        axes.step(list(curve), list(curve.values()), where="post", label=_name(group), **style)  # type: ignore[arg-type]
        missed = [moment for moment, hit in zip(seconds, hits, strict=True) if not hit]
        axes.plot(
            missed, [curve[moment] for moment in missed], "|", color=style["color"], markersize=9
        )
    tidy(axes, "seconds", "probability of having reached the target")
    axes.set(xlim=(0, None), ylim=(-0.02, 1.02))
    _legend(figure, axes)
    yield Chart(
        "target", "Kaplan–Meier estimates. A tick is a run that ended without the target.", figure
    )


def _distributions(groups: Sequence[Group]) -> Iterator[Chart]:
    groups = sorted(groups, key=lambda group: group.setting.job.settings.exchange)[
        : 3 * _MOST_SERIES
    ]
    aims = all(group.target is not None for group in groups)
    field, label = ("seconds", "seconds until the target or the stop") if aims else _quality(groups)
    (figure, axes), samples = _rows(groups), [group.values(field) for group in groups]
    axes.boxplot(
        samples,
        positions=range(len(groups)),
        orientation="horizontal",
        whis=(0, 100),
        widths=0.6,
        medianprops={"color": COLOURS[1]},
    )
    for row, sample in enumerate(samples):
        axes.plot(sample, [row] * len(sample), ".", color=COLOURS[0], alpha=0.6)
    tidy(axes, label, "")
    _name_rows(axes, groups)
    yield Chart(
        "distributions", "Every run of each policy and setting, with the quartiles.", figure
    )


def _map(groups: Sequence[Group]) -> Iterator[Chart]:
    down, along = (
        sorted({getattr(g.setting, name) for g in groups}) for name in ("colonies", "threads")
    )
    if len(down) < 2 or len(along) < 2:
        return
    timed = {reason for group in groups for reason in group.values("stopped_by")} == {"time"}
    field, label = _quality(groups) if timed else ("seconds", "seconds")
    figure, cells = (
        _chart(groups, 3 + 0.7 * len(along), 1.6 + 0.5 * len(down)),
        np.full((len(down), len(along)), np.nan),
    )
    axes = figure.add_subplot()
    for row, column in np.ndindex(cells.shape):
        here = [
            g
            for g in groups
            if (g.setting.colonies, g.setting.threads) == (down[row], along[column])
        ]
        if here:
            cells[row, column] = fmean(value for group in here for value in group.values(field))
            text = f"{cells[row, column]:.4g}" + " *" * any(
                group.is_oversubscribed for group in here
            )
            axes.text(
                column,
                row,
                text,
                ha="center",
                va="center",
                fontsize=8,
                bbox={"fc": "white", "lw": 0, "pad": 2},
            )
    figure.colorbar(axes.imshow(cells, origin="lower", aspect="auto", cmap="viridis"), label=label)
    axes.set_xticks(range(len(along)), along)
    axes.set_yticks(range(len(down)), down)
    axes.set(xlabel="threads", ylabel="colonies")
    yield Chart("map", "Means by colonies and threads. * marks an oversubscribed cell.", figure)


def projection_chart(outlook: Outlook) -> Chart:
    """Return the projections, in a figure that holds no measurement."""
    figure, series = (
        new_figure(9, 3.4),
        dict.fromkeys((r["instance"], r["setting"]) for r in outlook.scaling),
    )
    figure.suptitle("Projection, not measured", fontsize=11)
    for axes, field in zip(figure.subplots(1, 2), ("seconds", "memory_mb"), strict=True):
        for index, key in enumerate(series):
            rows = [row for row in outlook.scaling if (row["instance"], row["setting"]) == key]
            points = ([row[name] for row in rows] for name in ("ranks", f"projected_{field}"))
            axes.plot(
                *points,
                "--",
                color=_style(index)["color"],
                label=literal(", ".join(filter(None, key))),
            )
        _powers(axes, [row["ranks"] for row in outlook.scaling[:11:2]])
        tidy(axes, "ranks", "projected " + ("seconds" if field == "seconds" else "MB a rank"))
        axes.set_ylim(bottom=0)
    _legend(figure, figure.axes[0])
    return Chart(
        "projection",
        "Projected for one colony with 8 ants a rank, at a fixed number of tours.",
        figure,
    )
