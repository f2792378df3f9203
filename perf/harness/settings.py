"""What the user asked for, and the commands that follow from it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from .running import BenchmarkError, Command, Key, Series, interleave

KIB = 1024
MIB = 1024 * KIB
BRINK_BUILDS = ("brink", "checked", "sites", "brink-gc")
# So large that only heap_limit bounds the heap.
UNBOUNDED_GAMMA = "gamma=100"

CONTENDER_TITLES = {
    "brink": "Brink",
    "brink-alone": "Brink, gc_threads=1",
    "checked": "Brink, checked",
    "brink-gc": "Brink, gc.h",
    "boehm": "Boehm",
    "boehm-parallel": "Boehm, parallel markers",
    "boehm-equal": "Boehm, equal memory",
    "boehm-tuned": "Boehm, tuned",
    "glibc": "glibc malloc",
    "mimalloc": "mimalloc",
}
CONTENDER_VARIABLES = {
    "boehm-parallel": {"PERF_PARALLEL_MARKERS": 1},
    "boehm-tuned": {"GC_NO_INTERIOR_POINTERS": 1},
}


@dataclass(frozen=True)
class Settings:
    build: Path
    repeats: int | None
    scale: float
    workloads: Sequence[str]
    contenders: Sequence[str]
    parts: Sequence[str]
    brink_options: str

    @property
    def programs(self) -> Path:
        return self.build / "perf"

    @property
    def is_trial(self) -> bool:
        """A partial or altered run, whose results must not replace those of a full one."""
        filters = (self.workloads, self.contenders, self.parts, self.brink_options)
        return any(filters) or self.scale != 1

    def command(self, name: str, build: str, *arguments: object, options: str = "") -> Command:
        program = self.programs / f"{name}-{build}"
        if not program.exists():
            raise BenchmarkError(f"{program} is missing: run `make perf-programs`")
        command = Command((str(program), *map(str, arguments)))
        joined = ",".join(filter(None, [self.brink_options, options]))
        if build in BRINK_BUILDS and joined:
            return command.with_environment(BRINK_OPTIONS=joined)
        return command

    def contender_command(
        self, name: str, contender: str, *arguments: object, options: str = ""
    ) -> Command:
        if contender == "brink-alone":
            options = ",".join(filter(None, [options, "gc_threads=1"]))
        command = self.command(name, build_of(contender), *arguments, options=options)
        return command.with_environment(**CONTENDER_VARIABLES.get(contender, {}))

    def measure(
        self,
        commands: Mapping[Key, Command | Callable[[Mapping[Key, Series]], Command]],
        default_repeats: int,
        expected_mib: int = 256,
    ) -> dict[Key, Series]:
        repeats = self.repeats or default_repeats
        expected_bytes = round(expected_mib * MIB * self.scale)
        return interleave(self.programs / "launch", commands, repeats, expected_bytes)

    def measure_once(self, commands: Mapping[Key, Command]) -> dict[Key, Series]:
        """For figures that do not vary."""
        return interleave(self.programs / "launch", commands, 1)


def select(
    wanted: Sequence[str], known: Sequence[str], default: Sequence[str] | None = None
) -> list[str]:
    """The wanted names in their usual order; if none is wanted, the default or else all."""
    for name in wanted:
        if name not in known:
            raise BenchmarkError(f"unknown name {name!r}: choose from {', '.join(known)}")
    return [name for name in known if name in (wanted or default or known)]


def build_of(contender: str) -> str:
    """The program that a contender runs: what follows a dash may only name its settings."""
    return contender if contender in BRINK_BUILDS else contender.partition("-")[0]
