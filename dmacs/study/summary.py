"""The runs of each setting taken together, and the two tables."""

import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from dmacs.run.clock import PHASES
from dmacs.run.options.settings import options_in
from dmacs.study import statistics as formulas
from dmacs.study.plan import Run, Setting, shown
from dmacs.study.runner import Record
from dmacs.study.statistics import Estimate

Row = dict[str, Any]

# A setting's baseline has one core, and is the same in all but these.
_PARALLEL = options_in("Parallel")
_RUN_FIELDS = (
    *("cost", "seconds", "wall_seconds", "gap_percent", "best_known", "lower_bound", "stopped_by"),
    *("iterations", "tours", "collectives", "peak_memory_mb", "oversubscribed", "size"),
    "search_seconds",
)
_PLATFORM = ("hosts", "mpi_library", "version", "source", "python", "numpy", "numba", "error")


@dataclass(frozen=True)
class Group:
    """A setting with its runs' records."""

    setting: Setting
    records: list[Record]

    @property
    def finished(self) -> list[Record]:
        """The runs that ended by their own stop rules."""
        return [record for record in self.records if record["status"] == "ok"]

    @property
    def target(self) -> float | None:
        return self.setting.job.settings.target

    @property
    def is_oversubscribed(self) -> bool:
        """Emulated ranks have the clocks of cores of their own."""
        is_crowded = any(record.get("oversubscribed") for record in self.records)
        return is_crowded and not self.setting.is_emulated

    @property
    def setup_share(self) -> float | None:
        """The share of the time that is not the search's."""
        whole = sum(self.values("seconds"))
        return 1 - sum(self.values("search_seconds")) / whole if whole else None

    def mean(self, field: str) -> Estimate:
        """Return that of the cost, the gap or a time, with an interval of possible values."""
        if field.endswith("seconds"):
            return formulas.mean_of_positive(self.values(field))
        known = self.values("best_known") if field == "cost" else []
        return formulas.mean_of(self.values(field), known[0] if known else 0.0)

    def values(self, field: str) -> list[Any]:
        """Return a field of each finished run that has it."""
        return [record[field] for record in self.finished if record.get(field) is not None]

    def is_hit(self, record: Record) -> bool | None:
        """Tell whether a run reached the target or, without one, the best known cost."""
        goal = record.get("best_known") if self.target is None else self.target
        if goal is None:
            return None
        if record["status"] not in ("ok", "timeout"):  # One that ran out of time in set-up misses.
            return False if record.get("tours") == 0 else None
        sense = self.setting.job.problem.sense
        return "cost" in record and sense * record["cost"] <= sense * goal

    def times_to_target(self, field: str = "seconds") -> tuple[list[float], list[bool]]:
        """Return how long each run looked, and whether it got there. Timeouts count as misses."""
        tried = [record for record in self.records if self.is_hit(record) is not None]
        seconds = [record[field if field in record else "wall_seconds"] for record in tried]
        return seconds, [bool(self.is_hit(record)) for record in tried]


def group_runs(runs: Sequence[Run], records: Sequence[Record]) -> list[Group]:
    groups: dict[Setting, Group] = {}
    for run, record in zip(runs, records, strict=True):
        groups.setdefault(run.setting, Group(run.setting, [])).records.append(record)
    return list(groups.values())


def baseline_of(group: Group, groups: Sequence[Group]) -> Group | None:
    """Return the same setting on one core."""

    def serial_part(setting: Setting) -> tuple[str, dict[str, Any]]:
        return setting.instance, {k: v for k, v in setting.varied.items() if k not in _PARALLEL}

    alike = (g for g in groups if serial_part(g.setting) == serial_part(group.setting))
    return next((each for each in [group, *alike] if each.setting.cores == 1), None)


def speedup(group: Group, groups: Sequence[Group], field: str = "seconds") -> Estimate:
    """Return the speedup over one core by a measure of time, if both had cores of their own."""
    base = baseline_of(group, groups)
    if base is None or not group.finished or not base.finished or group.is_oversubscribed:
        return Estimate()
    if base is group:
        return Estimate(1.0)
    if min(base.values(field) + group.values(field)) <= 0:  # Such a run had nothing to search for.
        return Estimate()
    if group.target is not None:
        return formulas.ratio_of_expected_times(*(g.times_to_target(field) for g in (base, group)))
    if any(record["status"] == "timeout" for record in base.records + group.records):
        return Estimate()  # The slow runs are missing, so the means would be too low.
    budgets = {each.setting.job.settings.tours for each in (base, group)}
    reasons = {reason for each in (base, group) for reason in each.values("stopped_by")}
    if len(budgets) == 1 and reasons == {"tours"}:
        return formulas.ratio_of_means(base.values(field), group.values(field))
    # A fixed time or a growing budget: compare the time per tour.
    slow, fast = ([r[field] / max(1, r["tours"]) for r in g.finished] for g in (base, group))
    return formulas.ratio_of_means(slow, fast)


def _setting_cells(setting: Setting) -> Row:
    parallel = {"ranks": setting.ranks, "threads": setting.threads, "colonies": setting.colonies}
    renamed = {"tours": "tours_limit", "iterations": "iterations_limit"}
    varied = {renamed.get(name, name): shown(value) for name, value in setting.varied.items()}
    cells = {"instance": setting.instance} | parallel | varied | parallel | setting.implied
    return cells | {"emulated": setting.is_emulated}


def run_row(run: Run, record: Record) -> Row:
    """Return a line of runs.csv."""
    group, settings = Group(run.setting, [record]), run.setting.job.settings
    hit, phases = group.is_hit(record), record.get("phases", {})
    row = _setting_cells(run.setting) | {"seed": run.seed, "status": record["status"]}
    row |= {name: record.get(name) for name in _RUN_FIELDS}
    censored = hit is False and group.target is not None
    row |= {"target": group.target, "hit": hit, "censored": censored}
    row |= {f"{name}_seconds": phases.get(name) for name in PHASES}
    row |= {"exchange": settings.exchange} | record.get("parameters", {})
    row |= {name: record.get(name) for name in _PLATFORM}
    row |= {"run": record.get("earlier_key", run.key), "device_name": record.get("device")}
    return row | {"hosts": " ".join(record.get("hosts", ()))}


def summary_row(group: Group, groups: Sequence[Group]) -> Row:
    """Return a line of summary.csv."""
    costs, sense = group.values("cost"), group.setting.job.problem.sense
    seconds, hits = group.times_to_target()
    statuses, has_target = [record["status"] for record in group.records], group.target is not None
    gain, cores = speedup(group, groups), group.setting.cores
    search_gain = speedup(group, groups, "search_seconds")
    row = _setting_cells(group.setting) | {
        "runs": len(costs),
        "failed": statuses.count("failed"),
        "timed_out": statuses.count("timeout"),
        "censored": hits.count(False) if has_target else 0,
        "oversubscribed": group.is_oversubscribed,
        "best": min(costs, key=lambda cost: sense * cost, default=None),
        "worst": max(costs, key=lambda cost: sense * cost, default=None),
        "deviation": statistics.stdev(costs) if len(costs) > 1 else None,
    }
    estimates = {
        "mean": group.mean("cost"),
        "gap_percent": group.mean("gap_percent"),
        "seconds": group.mean("seconds"),
        "hit_rate": formulas.rate_of(sum(hits), len(hits)) if hits else Estimate(),
        "speedup": gain,
        "efficiency": formulas.efficiency(gain, cores),
        "karp_flatt": formulas.karp_flatt(gain, cores),
        "amdahl_limit": formulas.amdahl_limit(formulas.karp_flatt(gain, cores)),
        "search_seconds": group.mean("search_seconds"),
        "search_speedup": search_gain,
        "search_karp_flatt": formulas.karp_flatt(search_gain, cores),
    }
    for name, estimate in estimates.items():
        row |= dict(zip((name, f"{name}_low", f"{name}_high"), estimate, strict=True))
    return row | {
        "setup_share": group.setup_share,
        "median_seconds_to_target": formulas.median_time(seconds, hits) if has_target else None,
        "expected_seconds_to_target": formulas.expected_time(seconds, hits) if has_target else None,
    }


def as_table(rows: Sequence[Row]) -> list[list[Any]]:
    """Return a header and the rows under it. What a row lacks is empty."""
    names = list({name: None for row in sorted(rows, key=len, reverse=True) for name in row})
    return [names, *([row.get(name) for name in names] for row in rows)]
