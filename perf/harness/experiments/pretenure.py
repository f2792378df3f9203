"""Profiling a program with long-lived sites, then pretenuring them."""

import tempfile
from pathlib import Path

from ..report import COLLECTION, SECONDS, Figure, Report, Target, series_table, targets_table
from ..running import Command, check_answers
from ..settings import MIB, Settings


def run(settings: Settings) -> Report:
    def command(build: str, options: str = "") -> Command:
        return settings.command("long_lived_sites", build, settings.scale, options=options)

    with tempfile.TemporaryDirectory() as folder:
        profile = Path(folder) / "profile"
        # In this order, so that each round pretenures from the profile that it has just written.
        commands = {
            "plain": command("brink"),
            "with sites": command("sites"),
            "profiled": command("sites", f"profile={profile}"),
            "pretenured": command("sites", f"pretenure={profile}"),
        }
        results = settings.measure(commands, default_repeats=7)
    check_answers(results.values())

    def over_plain(name: str, figure: str) -> float:
        return results[name].median(figure) / results["plain"].median(figure)

    saved = 1 - over_plain("pretenured", "gc_ns")
    targets = [
        Target("Collection time saved by pretenuring", saved, 0.5, "{:.0%}", at_least=True),
        Target("Time lost to profiling", over_plain("profiled", "wall_ns") - 1, 0.5, "{:.0%}"),
    ]
    figures = [SECONDS, COLLECTION, Figure.of("Copied, MiB", "copied_bytes", MIB, "{:.0f}")]
    table = series_table("A program with long-lived sites", ["Run"], results, figures)
    return Report([table, targets_table(targets)]).record(results)
