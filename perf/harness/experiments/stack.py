"""Reusing the scan of the stack, in a deep program and in shallow ones."""

from ..report import COLLECTION, SECONDS, SPREAD, Report, Target, series_table, targets_table
from ..running import check_answers
from ..settings import Settings

DEEP = "deep_stack"
SHALLOW = ("short_lists", "binary_trees")


def run(settings: Settings) -> Report:
    commands = {
        (name, on): settings.command(name, "brink", settings.scale, options=f"reuse_stack={on}")
        for name in (DEEP, *SHALLOW)
        for on in (0, 1)
    }
    results = settings.measure(commands, default_repeats=9)
    for name in (DEEP, *SHALLOW):
        check_answers([results[name, 0], results[name, 1]])

    def on_over_off(name: str, figure: str) -> float:
        return results[name, 1].median(figure) / results[name, 0].median(figure)

    saved = 1 - on_over_off(DEEP, "gc_ns")
    targets = [Target(f"Collection time saved, {DEEP}", saved, 0.75, "{:.1%}", at_least=True)]
    for name in SHALLOW:
        targets.append(
            Target(f"Time lost, {name}", on_over_off(name, "wall_ns") - 1, 0.01, "{:.1%}")
        )
    keys = ["Program", "reuse_stack"]
    table = series_table("Reusing the stack's scan", keys, results, [SECONDS, SPREAD, COLLECTION])
    return Report([table, targets_table(targets)]).record(results)
