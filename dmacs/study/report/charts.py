"""A study's charts. Each function yields none if the study has nothing for it."""

from collections.abc import Iterator, Sequence
from statistics import fmean
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dmacs.files.figures import COLOURS, style_axes
from dmacs.study.report import style
from dmacs.study.report.scaling import scaling_charts
from dmacs.study.report.style import MOST_SERIES, Chart
from dmacs.study.statistics import reached_by
from dmacs.study.summary import Group

_PHASES = {
    "setup": "set-up",
    "construction": "construction",
    "waiting": "waiting in collectives",
    "local_search": "local search",
    "update": "update",
    "exchange": "exchange",
}


def charts_of(groups: Sequence[Group]) -> Iterator[Chart]:
    """Yield the charts of one instance's settings."""
    groups = [group for group in groups if group.finished]
    kinds = scaling_charts, _phases, _convergence, _target, _distributions, _map
    for draw in kinds if groups else ():
        yield from draw(groups)


def _rows(groups: Sequence[Group]) -> tuple[Figure, Axes]:
    figure = style.titled_figure(groups, 8, 1.3 + 0.28 * len(groups))
    return figure, figure.add_subplot()


def _name_rows(axes: Axes, groups: Sequence[Group]) -> None:
    axes.set_yticks(range(len(groups)), [style.name_of(group) for group in groups], fontsize=8)
    axes.set_ylim(len(groups) - 0.4, -0.6)
    axes.grid(False, axis="y")


def _phases(groups: Sequence[Group]) -> Iterator[Chart]:
    groups = groups[: 3 * MOST_SERIES]
    (figure, axes), left = _rows(groups), np.zeros(len(groups))
    for colour, (phase, label) in zip((COLOURS[-1], *COLOURS), _PHASES.items(), strict=False):
        widths = [fmean(phases[phase] for phases in group.values("phases")) for group in groups]
        axes.barh(range(len(groups)), widths, left=left, color=colour, label=label)
        left += widths
    style_axes(axes, "seconds", "")
    _name_rows(axes, groups)
    style.add_legend(figure, axes)
    caption = "A rank's mean time by phase. The collectives between moves count as construction."
    yield Chart("phases", caption + " * marks an oversubscribed setting.", figure)


def _convergence(groups: Sequence[Group]) -> Iterator[Chart]:
    figure = style.titled_figure(groups, 7, 3.6)
    axes, known = figure.add_subplot(), groups[0].finished[0].get("best_known")
    for index, group in enumerate(groups[:MOST_SERIES]):
        histories = [np.array(history) for history in group.values("history") if history]
        if not histories:
            continue
        start = max(history[0, 0] for history in histories)
        moments = np.linspace(start, max(start, *group.values("seconds")), 300)
        best = [h[np.searchsorted(h[:, 0], moments, "right") - 1, 1] for h in histories]
        costs, sense = np.median(best, axis=0), group.setting.job.problem.sense
        shown = costs if known is None else 100 * sense * (costs / known - 1)
        axes.plot(moments, shown, label=style.name_of(group), **style.style_of(index))
    style_axes(axes, "seconds", style.quality_of(groups)[1])
    axes.set_xlim(left=0)
    axes.ticklabel_format(axis="y", useOffset=False)
    style.add_legend(figure, axes)
    yield Chart("convergence", "The best so far: the median over the seeds.", figure)


def _target(groups: Sequence[Group]) -> Iterator[Chart]:
    if not (groups := [group for group in groups if group.target is not None][:MOST_SERIES]):
        return
    figure = style.titled_figure(groups, 7, 3.6)
    axes = figure.add_subplot()
    for index, group in enumerate(groups):
        seconds, hits = group.times_to_target()
        curve, look = dict([(0.0, 0.0), *reached_by(seconds, hits)]), style.style_of(index)
        axes.step(
            list(curve), list(curve.values()), where="post", label=style.name_of(group), **look
        )
        missed = [moment for moment, hit in zip(seconds, hits, strict=True) if not hit]
        heights = [curve[moment] for moment in missed]
        axes.plot(missed, heights, "|", color=look["color"], markersize=9)
    style_axes(axes, "seconds", "probability of having reached the target")
    axes.set(xlim=(0, None), ylim=(-0.02, 1.02))
    style.add_legend(figure, axes)
    caption = "Kaplan–Meier estimates. A tick is a run that ended without the target."
    yield Chart("target", caption, figure)


def _distributions(groups: Sequence[Group]) -> Iterator[Chart]:
    by_policy = sorted(groups, key=lambda group: group.setting.job.settings.exchange)
    groups = by_policy[: 3 * MOST_SERIES]
    has_target = all(group.target is not None for group in groups)
    timed = "seconds", "seconds until the target or the stop"
    field, label = timed if has_target else style.quality_of(groups)
    (figure, axes), samples = _rows(groups), [group.values(field) for group in groups]
    look: dict[str, Any] = {"widths": 0.6, "medianprops": {"color": COLOURS[1]}, "whis": (0, 100)}
    axes.boxplot(samples, positions=range(len(groups)), orientation="horizontal", **look)
    for row, sample in enumerate(samples):
        axes.plot(sample, [row] * len(sample), ".", color=COLOURS[0], alpha=0.6)
    style_axes(axes, label, "")
    _name_rows(axes, groups)
    caption = "Every run of each policy and setting, with the quartiles."
    yield Chart("distributions", caption, figure)


def _map(groups: Sequence[Group]) -> Iterator[Chart]:
    down = sorted({group.setting.colonies for group in groups})
    along = sorted({group.setting.threads for group in groups})
    if len(down) < 2 or len(along) < 2:
        return
    timed = {reason for group in groups for reason in group.values("stopped_by")} == {"time"}
    field, label = style.quality_of(groups) if timed else ("seconds", "seconds")
    figure = style.titled_figure(groups, 3 + 0.7 * len(along), 1.6 + 0.5 * len(down))
    cells = np.full((len(down), len(along)), np.nan)
    axes = figure.add_subplot()
    for row, column in np.ndindex(cells.shape):
        cell = down[row], along[column]
        here = [g for g in groups if (g.setting.colonies, g.setting.threads) == cell]
        if here:
            cells[row, column] = fmean(value for group in here for value in group.values(field))
            text = f"{cells[row, column]:.4g}" + " *" * any(g.is_oversubscribed for g in here)
            box = {"fc": "white", "lw": 0, "pad": 2}
            axes.text(column, row, text, ha="center", va="center", fontsize=8, bbox=box)
    figure.colorbar(axes.imshow(cells, origin="lower", aspect="auto", cmap="viridis"), label=label)
    axes.set_xticks(range(len(along)), map(str, along))
    axes.set_yticks(range(len(down)), map(str, down))
    axes.set(xlabel="threads", ylabel="colonies")
    yield Chart("map", "Means by colonies and threads. * marks an oversubscribed cell.", figure)
