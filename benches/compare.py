#!/usr/bin/env python3
"""Times naux beside other languages and beside itself, and prints Markdown tables."""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

from comparison import chart, runners
from comparison.measure import Stopwatch
from comparison.programs import REPOSITORY
from comparison.sections import Sections

SECTIONS = [
    "apps",
    "short",
    "objects",
    "peers",
    "loops",
    "varied",
    "forms",
    "everyday",
    "hostile",
    "start",
    "profile",
    "nore",
]
CHARTED_SECTIONS = {"apps", "peers"}


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("sections", nargs="*", metavar="SECTION", help=f"{', '.join(SECTIONS)}; by default all")
    add("--binary", type=Path, metavar="PATH", help="time this naux instead of building one")
    add("--runs", type=int, default=5, metavar="N", help="keep the best of N runs (default 5)")
    add("--no-interp", action="store_true", help="skip the slow reference interpreter")
    add(
        "--only",
        metavar="PATTERN",
        help="keep the programs whose path, such as numeric/fib or forms/walk/outer, "
        "contains this shell pattern",
    )
    add(
        "--chart",
        type=Path,
        default=REPOSITORY / "docs" / "speed.svg",
        metavar="PATH",
        help="where a full run of both apps and peers draws its chart, with headline.svg "
        "beside it (default docs/speed.svg)",
    )
    arguments = parser.parse_args()
    for name in arguments.sections:
        if name not in SECTIONS:
            parser.error(f"no section {name}; choose from {', '.join(SECTIONS)}")
    if arguments.runs < 1:
        parser.error("--runs must be at least 1")
    return arguments


def build_naux() -> Path:
    """Asks cargo where the binary is, since the target folder can be configured."""
    command = ["cargo", "build", "--release", "--message-format=json-render-diagnostics"]
    build = subprocess.run(command, cwd=REPOSITORY, stdout=subprocess.PIPE, check=True)
    for message in map(json.loads, build.stdout.splitlines()):
        if message.get("executable") and message["target"]["name"] == "naux":
            return Path(message["executable"])
    raise FileNotFoundError("cargo built no naux binary")


def main() -> int:
    arguments = parse_arguments()
    binary = arguments.binary.resolve() if arguments.binary else build_naux()
    print(runners.describe_setup(binary), flush=True)
    available = runners.installed(binary)
    if arguments.no_interp:
        del available["interp"]
    with tempfile.TemporaryDirectory() as scratch:
        stopwatch = Stopwatch(available, arguments.runs, Path(scratch))
        sections = Sections(stopwatch, arguments.only, Path(scratch))
        chosen = [name for name in SECTIONS if name in (arguments.sections or SECTIONS)]
        for name in chosen:
            getattr(sections, name)()
            complete = CHARTED_SECTIONS.issubset(chosen) and not arguments.only
            if name == "peers" and complete and not stopwatch.failures and "LuaJIT" in available:
                arguments.chart.write_text(chart.draw(sections.peer_times), encoding="utf-8")
                headline = arguments.chart.with_name("headline.svg")
                headline.write_text(chart.draw_means(sections.peer_times), encoding="utf-8")
                print(f"wrote {arguments.chart} and {headline}", file=sys.stderr)
    if not stopwatch.programs_timed:
        print("no program was chosen", file=sys.stderr)
        return 1
    return 1 if stopwatch.failures else 0


if __name__ == "__main__":
    try:
        sys.exit(main())
    except (OSError, subprocess.CalledProcessError) as error:
        sys.exit(f"error: {error}")
    except KeyboardInterrupt:
        sys.exit(130)
