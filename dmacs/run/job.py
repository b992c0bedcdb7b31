"""What is to be run. Rank 0 prepares it, and refuses bad input before any search."""

from __future__ import annotations

import dataclasses
import functools
import secrets
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from dmacs.checkpoint.snapshot import SavedRun
from dmacs.colony.parameters import LEVELS, Parameters, complete
from dmacs.colony.rules import RULES
from dmacs.colony.state import Improvement, merged_history
from dmacs.errors import InputError
from dmacs.messages import counted, print_message
from dmacs.parallel.comm import Comm
from dmacs.parallel.tolerance import require_fault_tolerance
from dmacs.problem.construction import Construction
from dmacs.problem.instance import Instance
from dmacs.problem.kind import ProblemKind
from dmacs.run.options.combinations import check_colonies, check_parameters
from dmacs.run.options.config import checked_parameters
from dmacs.run.options.settings import Settings, flag_of
from dmacs.run.options.user_rule import UserRule
from dmacs.run.registry import (
    DEVICE_CONSTRUCTION,
    ON_DEVICE,
    construction_named,
    kind_named,
    policy_named,
)
from dmacs.run.user_rules import named_rules

if TYPE_CHECKING:
    from dmacs.checkpoint.reader import Reader
    from dmacs.opencl.devices import Device

# Is told the time limit, and whether to show progress, before anything long is read.
Follow = Callable[[float | None, bool], None]
_OF_THE_RULE = ("q0", "xi", "rho", "scaling", *LEVELS)
_SET_BY_A_RULE = ("ants", "alpha", "beta", *_OF_THE_RULE)
_BETWEEN_COLONIES = ("exchange", "exchange_every", "adapt")


class Effort(NamedTuple):
    solutions: int
    ants: int
    history: list[Improvement]


@dataclass(frozen=True)
class Job:
    """A problem with its settings, and where an earlier invocation left off."""

    problem: Instance
    settings: Settings
    initial: np.ndarray | None = None  # the solution to start from
    saved: SavedRun | None = None
    reader: Reader | None = None  # on rank 0 only
    given: frozenset[str] = frozenset()  # the options that the user has named this time
    waiting: Effort = Effort(0, 0, [])  # of the saved colonies that have no room
    rules: dict[str, UserRule] = dataclasses.field(default_factory=dict)  # by --algorithm
    device: Device | None = None  # this rank's, once it has taken one
    # Tells this invocation's saves from any other's.
    identity: str = dataclasses.field(default_factory=lambda: secrets.token_hex(8))

    @classmethod
    def of(cls, problem: Instance, settings: Settings, given: Iterable[str]) -> Job:
        """Return a new job, with the solution that --initial names."""
        kind, start = kind_named(problem.kind), settings.initial
        initial = None if start is None else kind.initial(problem, start)
        rules = named_rules(problem, settings)
        return cls(problem, settings, initial, given=frozenset(given), rules=rules)

    @property
    def kind(self) -> ProblemKind:
        return kind_named(self.problem.kind)

    @property
    def saves_in_place(self) -> bool:
        """Whether it saves to the checkpoint that it resumes."""
        path = self.settings.checkpoint
        return bool(self.saved and path and path.resolve() == self.saved.path.resolve())

    @property
    def keeps_trace(self) -> bool:
        """One that a checkpoint has goes on, so that it has no gaps."""
        saved = self.saved.colonies if self.saved else ()
        return bool(self.settings.trace) or any(state.trace for state in saved)

    @functools.cached_property
    def best_known(self) -> int | float | None:
        """Looking it up sorts the instance, so only the rank that reports should ask."""
        return self.kind.best_known(self.problem)

    def construction(self, parameters: Parameters) -> Construction:
        return self._construction_named(parameters.construction)

    def _construction_named(self, name: str) -> Construction:
        on_device = self.settings.wants_device and ON_DEVICE.get(self.problem.kind)
        if on_device and name == DEVICE_CONSTRUCTION:
            return resolve_name(on_device)(self.problem, self.device)
        return construction_named(self.kind.family, name)

    def parameters(self, ranks: int, colony: int = 0, threads: int = 1) -> Parameters:
        """Return a new colony's: the user's, over their rule's, problem's and construction's."""
        preset, trades = self.settings.preset, policy_named(self.settings.exchange).transfers_trails
        usual = checked_parameters(self.kind.defaults(self.problem, preset, trades))
        if self.settings.algorithm not in (None, usual.get("algorithm", "acs")):
            usual = {name: usual[name] for name in usual if name not in _OF_THE_RULE}
        if self.settings.wants_device and preset == Settings.preset:
            usual["construction"] = DEVICE_CONSTRUCTION
        given = self.settings.given_parameters(colony)
        algorithm = str((usual | given).get("algorithm", "acs"))
        of_the_rule = self._defaults_of(algorithm)
        if algorithm not in RULES and "algorithm" in given:
            usual = {name: usual[name] for name in usual if name not in of_the_rule}
        chosen = usual | given | {"algorithm": algorithm}
        construction = self._construction_named(chosen["construction"])
        own = construction.defaults(ranks, threads, self.settings.colonies or 1)
        return complete(own | chosen, of_the_rule, ranks)

    def _defaults_of(self, algorithm: str) -> Mapping[str, Any]:
        if algorithm in RULES:
            return RULES[algorithm].defaults
        try:
            bases = reversed(self.rules[algorithm].rule.__mro__)
            tables = (checked_parameters(vars(each).get("defaults", {})) for each in bases)
            defaults = {name: value for table in tables for name, value in table.items()}
            if others := [name for name in defaults if name not in _SET_BY_A_RULE]:
                raise InputError(f"{others[0]} is not one of {', '.join(_SET_BY_A_RULE)}")
            return defaults
        except (InputError, TypeError, AttributeError) as error:
            raise InputError(f"the defaults of --algorithm {algorithm}: {error}") from None

    def colonies(self) -> list[Parameters]:
        """Return each different set of parameters that the run starts with."""
        if self.saved:
            return list(dict.fromkeys(state.parameters for state in self.saved.colonies))
        count = min(self.settings.colonies or 1, len(self.settings.colony) or 1)
        return [self.parameters(1, colony) for colony in range(count)]

    def colony_numbers(self) -> list[int]:
        """Return those of all the run's colonies, also if they have no room, as they are saved."""
        if not self.saved:
            return list(range(self.settings.colonies or 1))
        count = max(self.settings.colonies or 1, len(self.saved.colonies))
        return [each.number for each in self.saved.continued(count)]

    def check(self, ranks: int) -> None:
        """Raise if the options do not suit the problem, each other, or so many ranks."""
        for colony, parameters in enumerate(self.colonies()):
            check_parameters(parameters, self.kind, self._chosen_by(colony, parameters))
            if self.settings.wants_device:
                self._check_device(colony, parameters)
            if objection := self.construction(parameters).objection_to(self.problem):
                raise InputError(objection)
            if self.settings.wants_pheromone and not self.construction(parameters).has_trails:
                wish = "--plot-pheromone" if self.settings.plot_pheromone else "keep_pheromone"
                lack = f"this run's construction, {parameters.construction}, keeps no trails"
                raise InputError(f"{wish} cannot be used, as {lack}: see --construction")
        check_colonies(self.settings, self.kind, self.colonies(), ranks)

    def _check_device(self, colony: int, parameters: Parameters) -> None:
        option = f"--device {self.settings.device}"
        if self.problem.kind not in ON_DEVICE:
            kinds = ", ".join(ON_DEVICE)
            raise InputError(f"{option} cannot run a problem's Python code: it is for {kinds}")
        if (name := parameters.construction) != DEVICE_CONSTRUCTION:
            other = "the saved run" if self.saved else self._chosen_by(colony, parameters)
            other += f", which has {name}" * (name not in other)
            raise InputError(f"{option} is for --construction {DEVICE_CONSTRUCTION}, not {other}")

    def _chosen_by(self, colony: int, parameters: Parameters) -> str:
        if "construction" in self.settings.given_parameters(colony):
            return f"--construction {parameters.construction}"
        return f"--preset {self.settings.preset}" if "preset" in self.given else "this problem"

    def on_ranks(self, comm: Comm) -> Job:
        """Return the job with its number of colonies settled, or raise if it does not fit."""
        settings = self.settings
        if settings.ranks not in (None, comm.size):
            launch = counted(comm.size, "rank")
            print_message(f"warning: --ranks is not used inside a launch of {launch}")
        if settings.fault_tolerant:
            require_fault_tolerance(comm)
        usual = min(len(self.saved.colonies), comm.size) if self.saved else len(settings.colony)
        settings = dataclasses.replace(settings, colonies=settings.colonies or usual or 1)
        job = dataclasses.replace(self, settings=settings)
        job.check(comm.size)
        job = job._without_idle_options()
        return job._with_waiting_colonies(is_chosen=self.settings.colonies is not None)

    def on_device(self, comm: Comm) -> Job:
        """Return the job with this rank's device, if it asks for one. Collective."""
        if not self.settings.wants_device:
            return self
        from dmacs.opencl.devices import take_device

        return dataclasses.replace(self, device=take_device(self.settings.device, comm))

    def _without_idle_options(self) -> Job:
        """Warn of those that need several colonies, if there is one."""
        settings = self.settings
        named = (name for name in _BETWEEN_COLONIES if name in self.given)
        idle = [name for name in named if getattr(settings, name)]
        if not idle or settings.colonies != 1:
            return self
        flags, verb = " and ".join(map(flag_of, idle)), "do" if idle[1:] else "does"
        print_message(f"warning: {flags} {verb} nothing with one colony: see --colonies")
        # If they were saved, a resume with more colonies might be refused for them.
        saved = self.saved.snapshot.options if self.saved else {}
        earlier = Settings(**saved) if saved.get("exchange") == settings.exchange else Settings()
        kept = {name: getattr(earlier, name) for name in idle if name != "exchange"}
        return dataclasses.replace(self, settings=dataclasses.replace(settings, **kept))

    def _with_waiting_colonies(self, is_chosen: bool) -> Job:
        """Check the saved colonies that have no room, and count what they have done."""
        count, history = self.settings.colonies or 1, list[Improvement]()
        if not (self.saved and self.reader and (places := self.saved.ranking[count:])):
            return self
        for place in places:
            theirs = self.reader.verified(place).history
            history = merged_history(history, theirs, self.problem.sense, by_time=False)
        total = len(self.saved.colonies)
        room = f"--colonies {count}" if is_chosen else counted(count, "rank")
        print_message(
            f"warning: with {room}, only the best {count} of {total} colonies can go on; the "
            f"checkpoint keeps the others as they are, for a resume with --ranks {total}"
        )
        states = [self.saved.colonies[place] for place in places]
        solutions = sum(state.solutions_built for state in states)
        ants = sum(state.parameters.ants for state in states)
        return dataclasses.replace(self, waiting=Effort(solutions, ants, history))
