"""From a job file to its runs."""

import dataclasses
import functools
import hashlib
import itertools
import json
import math
import os
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from dmacs.errors import InputError
from dmacs.files.user_code import is_address
from dmacs.messages import counted
from dmacs.parallel.blocks import block
from dmacs.problem.instance import Instance
from dmacs.run.inputs import load_problem
from dmacs.run.job import Job
from dmacs.run.options.combinations import check_input, check_settings
from dmacs.run.options.config import with_config
from dmacs.run.options.settings import INPUT_OPTIONS, Settings
from dmacs.study.jobfile import JobFile
from dmacs.study.sources import digest_of, users_files

MOST_RUNS = 100_000
_NAME_CODE = ("problem", "algorithm")


@dataclass(frozen=True, eq=False)
class Setting:
    """An instance with all options but the seed."""

    instance: str  # its name in tables
    path: Path
    options: dict[str, Any]
    varied: dict[str, Any]  # those that tell it from the study's other settings
    job: Job
    identity: str  # of the instance's bytes, the options and the user's code
    earlier_identity: str  # without that code, as the first release had it
    cell: tuple[Any, ...]  # its variant's number, and its values in the grid
    is_emulated: bool
    sources: dict[Path, int]  # the files that it reads, and when each was changed
    implied: dict[str, Any]  # the parameters that vary unasked

    @property
    def ranks(self) -> int:
        return self.job.settings.ranks or 1

    @property
    def threads(self) -> int:
        return int(self.job.settings.threads)

    @property
    def colonies(self) -> int:
        return self.job.settings.colonies or 1

    @property
    def cores(self) -> int:
        return self.ranks * self.threads

    @property
    def parameters(self) -> dict[str, Any]:
        """Those of the first colony. None stands for one that follows from a device's size."""
        ranks, settings = len(block(self.ranks, self.colonies, 0)), self.job.settings
        known = dataclasses.asdict(self.job.parameters(ranks, 0, self.threads))
        if settings.wants_device and "ants" not in (given := settings.given_parameters(0)):
            scaled = ("xi", "rho") if known["scaling"] != "none" else ()
            known |= {name: None for name in ("ants", *scaled) if name not in given}
        return known

    @property
    def full_label(self) -> str:
        """Also give the ants, if they vary unasked."""
        ants = self.implied.get("ants")
        return self.label() + (f" ({counted(ants, 'ant')})" if ants else "")

    def label(self, *without: str) -> str:
        """Name the setting by what varies."""
        return ", ".join(f"{k} {shown(v)}" for k, v in self.varied.items() if k not in without)


@dataclass(frozen=True)
class Run:
    """A setting with a seed."""

    setting: Setting
    seed: int

    @property
    def key(self) -> str:
        """Names the run's files. A changed instance, option or file of code gives another."""
        return f"{self.setting.identity}-{self.seed}"

    def __str__(self) -> str:
        parts = self.setting.instance, self.setting.full_label, f"seed {self.seed}"
        return ", ".join(filter(None, parts))


class Plan(NamedTuple):
    runs: list[Run]
    notes: list[str]  # on the settings that are left out


def shown(value: Any) -> str:
    """Write an option's value as the command line takes it."""
    if isinstance(value, tuple):
        return ",".join(map(str, value))
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def plan_runs(study: JobFile) -> Plan:
    """Return the runs, seed by seed, so that an unfinished study covers all settings."""
    count = len(study.instances) * len(study.variants) * math.prod(map(len, study.grid.values()))
    if count * len(study.seeds) > MOST_RUNS:
        raise InputError(f"{study.path}: {count * len(study.seeds)} runs are more than {MOST_RUNS}")
    names = [Path(each).name.removesuffix(".gz").rsplit(".", 1)[0] for each in study.instances]
    names = names if len(set(names)) == len(names) else study.instances
    refusals: list[str] = []
    try:
        entries = zip(names, study.instances, strict=True)
        found = [list(_settings(study, name, entry, refusals)) for name, entry in entries]
        if not any(found):
            raise InputError(refusals[0])
    except InputError as error:
        raise InputError(f"{study.path}: {error}") from None
    settings = [each for own in found for each in _with_implied(own)]
    distinct = {(each.instance, each.identity): each for each in settings}.values()
    notes = [f"left out {counted(n, 'setting')}: {why}" for why, n in Counter(refusals).items()]
    return Plan([Run(setting, seed) for seed in study.seeds for setting in distinct], notes)


def _with_implied(settings: Sequence[Setting]) -> Iterator[Setting]:
    """Note the parameters that defaults make differ between the settings of one instance."""
    each = [setting.parameters for setting in settings]
    differing = [name for name in each[0] if len({own[name] for own in each}) > 1] if each else []
    for setting, own in zip(settings, each, strict=True):
        implied = {name: own[name] for name in differing if name not in setting.varied}
        yield dataclasses.replace(setting, implied=implied)


def _settings(study: JobFile, name: str, entry: str, refusals: list[str]) -> Iterator[Setting]:
    """Yield an instance's, but for those whose options do not go together."""
    path = (study.path.parent / os.path.expanduser(entry)).absolute()
    target = study.targets.get(path.name.partition(".")[0])

    @functools.cache
    def load(**reading: Any) -> Instance:
        return load_problem(path, Settings(**reading))

    digest, code_of = functools.cache(digest_of), functools.cache(users_files)
    for (number, variant), *values in itertools.product(
        enumerate(study.variants), *study.grid.values()
    ):
        varied = dict(zip(study.grid, values, strict=True)) | variant
        options = study.options | varied | ({} if target is None else {"target": target})
        options = {key: _absolute(study.path, key, value) for key, value in options.items()}
        given = with_config(options)
        colonies = given.get("colonies") or len(given.get("colony", ())) or 1
        options |= (size := _size_of_run(study, given, colonies))
        if colonies > options["ranks"]:
            refusals.append("there are more colonies than ranks")
            continue
        problem = load(**{key: given[key] for key in given if key in INPUT_OPTIONS})
        settings = dataclasses.replace(Settings(**given | size), colonies=colonies)
        check_input(settings, problem.kind, from_file=True)
        job = Job.of(problem, settings, given)
        try:
            check_settings(settings)
            job.check(options["ranks"])
        except InputError as error:
            refusals.append(str(error))
            continue
        code = code_of(tuple(filter(is_address, [settings.problem or "", *job.rules])))
        content = {k: digest(v) if isinstance(v, Path) else v for k, v in options.items()}
        # As the job file has them, so that its folder can move.
        addresses = {k: v for k, v in (study.options | varied).items() if k in _NAME_CODE}
        head, tail = [name, digest(path)], ["emulated"] * study.is_emulated
        files = path, *code, *(value for value in options.values() if isinstance(value, Path))
        yield Setting(
            instance=name,
            path=path,
            options=options,
            varied=varied,
            job=job,
            identity=_identity([*head, content | addresses, *tail, *sorted(map(digest, code))]),
            earlier_identity=_identity([*head, content, *tail]),
            cell=(number, *values),
            is_emulated=study.is_emulated,
            sources={each: each.stat().st_mtime_ns for each in files},
            implied={},
        )


def _size_of_run(study: JobFile, given: dict[str, Any], colonies: int) -> dict[str, Any]:
    """Return its ranks and, under weak scaling, its tours."""
    size = {"ranks": given.get("ranks", colonies)}
    if given.get("threads") == "auto":
        raise InputError("threads must be a number, so that the cores can be counted")
    if study.is_weak:
        if "tours" not in given:
            raise InputError('scaling = "weak" needs tours, the budget of one core')
        size["tours"] = given["tours"] * size["ranks"] * given.get("threads", 1)
    return size


def _identity(parts: list[Any]) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:12]


def _absolute(job: Path, key: str, value: Any) -> Any:
    """Make a path in a job file independent of the working directory."""
    module = value.rpartition(":")[0].removesuffix(".py") if key in _NAME_CODE else None
    if module and (job.parent / f"{module}.py").is_file():
        return str(job.parent.absolute() / value)
    return (job.parent / value).absolute() if isinstance(value, Path) else value
