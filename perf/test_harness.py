"""Tests of the harness's arithmetic and of its checks. perf.t runs them."""

import os
import random
import resource
import unittest
from pathlib import Path
from xml.etree import ElementTree

from harness.experiments.bench import gc_h_tables
from harness.pauses import minimum_utilisation, percentile
from harness.plots import Axis, Panel, bar_chart, line_chart
from harness.report import Target
from harness.running import BenchmarkError, Command, check_answers, execute, interleave, warm_memory
from harness.settings import CONTENDER_TITLES

LAUNCHER = Path(os.environ.get("BUILD", "build")) / "perf" / "launch"


def shell(script: str, permitted_failure: str = "") -> Command:
    return Command(("sh", "-c", script), permitted_failure=permitted_failure)


class Arithmetic(unittest.TestCase):
    def test_percentile_is_the_nearest_rank(self) -> None:
        values = range(1, 1001)
        self.assertEqual([percentile(values, p) for p in (0, 0.5, 0.999, 1)], [1, 500, 999, 1000])

    def test_utilisation_agrees_with_trying_every_window(self) -> None:
        generator = random.Random(1)
        for _ in range(200):
            timeline: list[int] = []
            starts, lengths = [], []
            for _ in range(generator.randrange(6)):
                timeline += [1] * generator.randrange(9)
                starts.append(len(timeline))
                lengths.append(generator.randrange(1, 9))
                timeline += [0] * lengths[-1]
            timeline += [1] * generator.randrange(1, 9)
            window = generator.randint(1, len(timeline))
            least = min(sum(timeline[i : i + window]) for i in range(len(timeline) - window + 1))
            found = minimum_utilisation(starts, lengths, len(timeline), window)
            self.assertAlmostEqual(found, least / window)

    def test_a_target_is_missed_on_the_wrong_side(self) -> None:
        targets = [Target("", value, 2, at_least=low) for low in (False, True) for value in (1, 3)]
        self.assertEqual([t.as_row()[-1] for t in targets], ["met", "MISSED", "MISSED", "met"])

    def test_ticks_span_the_values(self) -> None:
        self.assertEqual(Axis("").ticks([3, 9.5]), [0, 2, 4, 6, 8, 10])
        self.assertEqual(Axis("", logarithmic=True).ticks([2, 101]), [1, 10, 100, 1000])

    def test_a_chart_escapes_its_text(self) -> None:
        chart = line_chart("a < b", [Panel("&", Axis("x"), Axis("y"), {"line": [(1, 2)]})])
        self.assertEqual(ElementTree.fromstring(chart)[0].text, "a < b")

    def test_a_chart_has_room_for_every_contender(self) -> None:
        bars = dict.fromkeys(CONTENDER_TITLES.values(), 1.0)
        chart = ElementTree.fromstring(bar_chart("all", {"group": bars}, "{}"))
        colours = {part.get("fill") for part in chart if part.tag.endswith("rect") and part.get("x")}
        self.assertEqual(len(colours), len(bars))
        self.assertLess(max(float(part.get("x", 0)) for part in chart), float(chart.get("width", 0)))


class Running(unittest.TestCase):
    def test_each_run_gives_its_answer_and_figures(self) -> None:
        series = interleave(LAUNCHER, {"a": shell("echo 7; echo perf: size 3 >&2")}, 2)["a"]
        self.assertEqual([run.answer for run in series.runs], ["7\n", "7\n"])
        self.assertEqual(series.values("size"), [3, 3])
        self.assertTrue(series.has("rss_bytes"))

    def test_different_answers_are_an_error(self) -> None:
        results = interleave(LAUNCHER, {"a": shell("echo 1"), "b": shell("echo 2")}, 1)
        with self.assertRaisesRegex(BenchmarkError, "answers differ"):
            check_answers(results.values())

    def test_warming_touches_every_page(self) -> None:
        size = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 + 2**25
        warm_memory(size)
        self.assertGreaterEqual(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024, size)

    def test_gc_h_is_judged_against_boehm(self) -> None:
        commands = {("w", "brink-gc"): shell("sleep 0.5"), ("w", "boehm"): shell("true")}
        _, targets = gc_h_tables(interleave(LAUNCHER, commands, 1))
        self.assertEqual([row[-1] for row in targets.rows[:2]], ["MISSED", "MISSED"])

    def test_only_a_permitted_lack_of_memory_is_no_error(self) -> None:
        no_memory = "echo out of memory >&2; exit 1"
        self.assertIsNone(execute(LAUNCHER, shell(no_memory, "out of memory")))
        for command in (shell(no_memory), shell("kill -ABRT $$", "out of memory")):
            with self.assertRaisesRegex(BenchmarkError, "failed"):
                execute(LAUNCHER, command)
