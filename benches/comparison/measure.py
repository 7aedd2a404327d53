"""Measures whole processes, and checks what they print."""

import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from .programs import Program
from .runners import Runner
from .timing import FAILED, Times, Timing, read_clocks

GNU_TIME = "/usr/bin/time"


@dataclass
class Stopwatch:
    runners: dict[str, Runner]
    runs: int
    scratch: Path
    failures: int = 0
    programs_timed: int = 0

    def best_times(
        self, programs: Sequence[Program], names: Sequence[str], runs: int | None = None
    ) -> list[Times]:
        """The contestants take turns, so that a slow spell of the machine hits them alike."""
        best: list[Times] = [{} for _ in programs]
        contestants = [
            (program, name, command, times)
            for program, times in zip(programs, best)
            for name in names
            if (command := self.command(program, name))
        ]
        for _ in range(runs or self.runs):
            for program, name, command, times in contestants:
                so_far = times.get(name)
                if so_far and (so_far.has_failed() or name == "interp"):
                    continue
                timing = self.time_once(program, name, command)
                times[name] = timing.best_with(so_far) if so_far else timing
        self.programs_timed += len(programs)
        return best

    def peak_mib(self, program: Program, name: str) -> float | None:
        """A child of Python inherits Python's peak, so a small parent has to do the asking."""
        command = self.command(program, name)
        if not command or not Path(GNU_TIME).exists():
            return None
        finished = run([GNU_TIME, "-f", "\n%M", *command], program)
        if finished.returncode != 0:
            return None
        return int(finished.stderr.split()[-1]) / 1024

    def command(self, program: Program, name: str) -> list[str] | None:
        runner = self.runners.get(name)
        return runner.prepare(program, self.scratch) if runner else None

    def time_once(self, program: Program, name: str, command: list[str]) -> Timing:
        started = read_clocks()
        finished = run(command, program)
        timing = read_clocks() - started
        if finished.returncode != 0:
            problem = f"status {finished.returncode}\n{finished.stderr.decode(errors='replace')}"
        elif finished.stdout.splitlines() != program.expected.read_bytes().splitlines():
            problem = "wrong output"
        else:
            return timing
        self.failures += 1
        print(f"{program.label} failed on {name}: {problem.rstrip()}", file=sys.stderr)
        return FAILED


def run(command: list[str], program: Program) -> subprocess.CompletedProcess[bytes]:
    with program.input.open("rb") as stdin:
        return subprocess.run(command, stdin=stdin, capture_output=True, check=False)
