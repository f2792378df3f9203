"""Parses the command line, runs one experiment and writes its report."""

import argparse
import importlib
import os
import pkgutil
import sys
from pathlib import Path

from . import experiments
from .running import BenchmarkError, show_progress
from .settings import Settings


def names(text: str) -> list[str]:
    return text.replace(",", " ").split()


def parse_arguments() -> tuple[str, Settings]:
    known = [module.name for module in pkgutil.iter_modules(experiments.__path__)]
    parser = argparse.ArgumentParser(
        description="Runs a benchmark. BRINK_OPTIONS is passed on to every run of Brink."
    )
    parser.add_argument("experiment", choices=known)
    parser.add_argument("--build", type=Path, default=Path("build"), help="the build folder")
    parser.add_argument("--repeats", type=int, help="runs of each command")
    parser.add_argument("--scale", type=float, default=1, help="multiplies the sizes")
    for option in ("workloads", "contenders", "parts"):
        parser.add_argument(f"--{option}", type=names, default=[], help="only these")
    arguments = vars(parser.parse_args())
    if arguments["repeats"] is not None and arguments["repeats"] < 1:
        parser.error("--repeats must be at least 1")
    if not 0 < arguments["scale"] < 1e6:
        parser.error("--scale must be above 0 and below 1e6")
    experiment = arguments.pop("experiment")
    return experiment, Settings(**arguments, brink_options=os.environ.get("BRINK_OPTIONS", ""))


def main() -> int:
    name, settings = parse_arguments()
    try:
        report = importlib.import_module(f"{experiments.__name__}.{name}").run(settings)
    except BenchmarkError as error:
        show_progress("")
        print(f"{name}: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    print(report.as_markdown())
    folder = settings.programs / "trial" if settings.is_trial else settings.programs
    print("Wrote", ", ".join(map(str, report.write(folder, name))))
    return 0
