"""What each section of the report measures and shows."""

from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from pathlib import Path

from . import generated
from .markdown import Column, print_table
from .measure import Stopwatch, Times
from .programs import Program, in_nore, kernels, stored

START_RUNS = 200


@dataclass
class Sections:
    stopwatch: Stopwatch
    pattern: str | None
    scratch: Path
    peer_times: dict[str, dict[str, Times]] = field(default_factory=dict)

    def peers(self) -> None:
        names = ["interp", "vm", "jit", "LuaJIT", "node", "Lua 5.4", "C"]
        for group in ("numeric", "general"):
            self.peer_times[group] = self.beside_peers(group, names)

    def varied(self) -> None:
        self.beside_peers("varied", ["vm", "jit", "LuaJIT", "Lua 5.4"])

    def forms(self) -> None:
        columns = [self.forms_of(kernel) for kernel in kernels()]
        caption = f"Time on the jit over that of `plain`, best of {self.stopwatch.runs}."
        print_table("forms", caption, "form", columns)

    def hostile(self) -> None:
        huge = [generated.many_branches(self.scratch), generated.many_functions(self.scratch)]
        times = self.time_each(self.chosen(stored("hostile") + huge), ["vm", "jit"])
        columns = [seconds(times, "vm"), seconds(times, "jit"), ratio(times, "jit", "vm")]
        print_table("hostile", f"Seconds, best of {self.stopwatch.runs}.", "program", columns)

    def start(self) -> None:
        programs = self.chosen([generated.one_line(self.scratch)])
        for times in self.stopwatch.best_times(programs, ["jit", "Lua 5.4"], START_RUNS):
            columns = [
                Column("naux" if name == "jit" else name, 2, {"one line": best * 1000})
                for name, best in times.items()
            ]
            print_table("start", f"Milliseconds, best of {START_RUNS}.", "program", columns)

    def nore(self) -> None:
        times = self.time_each(self.chosen(in_nore()), ["jit", "C"])
        columns = [seconds(times, "jit"), seconds(times, "C"), ratio(times, "jit", "C")]
        caption = f"Seconds, best of {self.stopwatch.runs}."
        print_table("nore", caption, "program", columns, with_means=True)

    def beside_peers(self, group: str, names: list[str]) -> dict[str, Times]:
        programs = self.chosen(stored(group))
        times = self.time_each(programs, names)
        columns = [seconds(times, name) for name in names]
        columns += [ratio(times, "jit", "LuaJIT"), ratio(times, "vm", "Lua 5.4")]
        for name in ("jit", "LuaJIT"):
            peaks = {program.name: self.stopwatch.peak_mib(program, name) for program in programs}
            columns.append(Column(f"{name} MiB", 1, peaks))
        once = " (interp runs once)" if seconds(times, "interp").numbers() else ""
        caption = f"Seconds, best of {self.stopwatch.runs}{once}. MiB is peak resident memory."
        print_table(group, caption, "program", columns, with_means=True)
        return times

    def forms_of(self, kernel: str) -> Column:
        forms = stored(f"forms/{kernel}")
        chosen = self.chosen(forms)
        if not chosen:
            return Column(kernel, 2, {})
        plain = next(form for form in forms if form.name == "plain")
        timed = [plain, *(form for form in chosen if form != plain)]
        best = [times["jit"] for times in self.stopwatch.best_times(timed, ["jit"])]
        return Column(kernel, 2, {form.name: time / best[0] for form, time in zip(timed, best)})

    def chosen(self, programs: list[Program]) -> list[Program]:
        pattern = f"*{self.pattern or ''}*"
        return [program for program in programs if fnmatchcase(program.label, pattern)]

    def time_each(self, programs: list[Program], names: list[str]) -> dict[str, Times]:
        return {each.name: self.stopwatch.best_times([each], names)[0] for each in programs}


def seconds(times: dict[str, Times], name: str) -> Column:
    return Column(name, 3, {program: row.get(name) for program, row in times.items()})


def ratio(times: dict[str, Times], above: str, below: str) -> Column:
    ratios = {
        program: row[above] / row[below] if above in row and below in row else None
        for program, row in times.items()
    }
    return Column(f"{above}/{below}", 2, ratios)
