"""What each section of the report measures and shows."""

from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from pathlib import Path

from . import everyday, generated
from .columns import ratios, seconds, seconds_and_cpu, wall_and_cpu
from .markdown import Column, print_table
from .measure import Stopwatch
from .programs import Program, in_nore, kernels, shortened, stored
from .timing import Times, Timing

START_RUNS = 200
CPU_NOTE = "CPU is the column to its left in user plus system time, over all threads."
MEMORY_NOTE = "MiB is peak resident memory."


@dataclass
class Sections:
    stopwatch: Stopwatch
    pattern: str | None
    scratch: Path
    peer_times: dict[str, dict[str, Times]] = field(default_factory=dict)

    def apps(self) -> None:
        self.peer_times["applications"] = self.applications("applications", stored("apps"))

    def short(self) -> None:
        self.applications("applications at a tenth of the size", shortened("apps"))

    def objects(self) -> None:
        times = self.time_each(self.chosen(stored("objects")), ["jit", "LuaJIT", "node"])
        columns = [*seconds_and_cpu(times, "jit"), seconds(times, "LuaJIT"), seconds(times, "node")]
        columns += ratios(times, "jit", "LuaJIT") + ratios(times, "jit", "node")
        print_table("objects", self.caption(), "program", columns, with_means=True)
        # The table above has no mean beside node, since only some programs have a twin for it.
        twinned = {program: row for program, row in times.items() if "node" in row}
        columns = ratios(twinned, "jit", "node")
        caption = "The same runs, for the programs with a JavaScript twin."
        print_table("objects beside node", caption, "program", columns, with_means=True)

    def peers(self) -> None:
        names = ["interp", "vm", "jit", "LuaJIT", "node", "Lua 5.4", "C"]
        for group in ("numeric", "general"):
            self.peer_times[group] = self.beside_peers(group, names)

    def loops(self) -> None:
        times = self.time_each(self.chosen(stored("loops")), ["jit", "LuaJIT", "C"])
        columns = [seconds(times, name) for name in ("jit", "LuaJIT", "C")]
        columns += ratios(times, "jit", "LuaJIT") + ratios(times, "jit", "C")
        print_table("loops", self.caption(), "program", columns, with_means=True)

    def varied(self) -> None:
        self.beside_peers("varied", ["vm", "jit", "LuaJIT", "Lua 5.4"])

    def forms(self) -> None:
        columns = [column for kernel in kernels("forms") for column in self.form_columns(kernel)]
        caption = f"Time on the jit over that of `plain`, best of {self.stopwatch.runs}. {CPU_NOTE}"
        print_table("forms", caption, "form", columns)
        over_plain = {
            f"{kernel}/{form}": ratio
            for kernel in kernels("features")
            for form, ratio in self.over_plain(f"features/{kernel}").items()
            if form != "plain"
        }
        print_table("features", caption, "form", wall_and_cpu("over plain", 2, over_plain))
        times = self.time_each(self.chosen(stored("generators")), ["jit", "LuaJIT"])
        columns = [seconds(times, "jit"), seconds(times, "LuaJIT"), *ratios(times, "jit", "LuaJIT")]
        print_table("generators", self.caption(), "program", columns)

    def everyday(self) -> None:
        programs = self.chosen(everyday.programs(self.scratch))
        for program in programs:
            everyday.prepare(program)
        times = self.time_each(programs, ["jit", "Python"])
        columns = [*seconds_and_cpu(times, "jit"), seconds(times, "Python")]
        columns += ratios(times, "jit", "Python")
        columns += [self.peak_memory(programs, name) for name in ("jit", "Python")]
        print_table("everyday", f"{self.caption()} {MEMORY_NOTE}", "program", columns)

    def hostile(self) -> None:
        huge = [generated.many_branches(self.scratch), generated.many_functions(self.scratch)]
        times = self.time_each(self.chosen(stored("hostile") + huge), ["vm", "jit"])
        columns = [seconds(times, "vm"), seconds(times, "jit"), *ratios(times, "jit", "vm")]
        print_table("hostile", self.caption(), "program", columns)

    def start(self) -> None:
        programs = self.chosen([generated.one_line(self.scratch)])
        for times in self.stopwatch.best_times(programs, ["jit", "Lua 5.4"], START_RUNS):
            columns: list[Column] = []
            for name, best in times.items():
                row = {"one line": Timing(best.wall * 1000, best.cpu * 1000)}
                columns += wall_and_cpu("naux" if name == "jit" else name, 2, row)
            columns += ratios({"one line": times}, "jit", "Lua 5.4")
            caption = f"Milliseconds, best of {START_RUNS}. {CPU_NOTE}"
            print_table("start", caption, "program", columns)

    def profile(self) -> None:
        times = self.time_each(self.chosen(stored("apps") + stored("numeric")), ["jit", "profiled"])
        columns = [seconds(times, "jit"), *ratios(times, "profiled", "jit")]
        print_table("profile", self.caption(), "program", columns, with_means=True)

    def nore(self) -> None:
        times = self.time_each(self.chosen(in_nore()), ["jit", "C"])
        columns = [seconds(times, "jit"), seconds(times, "C"), *ratios(times, "jit", "C")]
        print_table("nore", self.caption(), "program", columns, with_means=True)

    def applications(self, title: str, programs: list[Program]) -> dict[str, Times]:
        programs = self.chosen(programs)
        times = self.time_each(programs, ["jit", "LuaJIT", "vm", "LuaJIT -joff"])
        columns = seconds_and_cpu(times, "jit") + seconds_and_cpu(times, "LuaJIT")
        columns += ratios(times, "jit", "LuaJIT") + ratios(times, "jit", "vm")
        columns += [self.peak_memory(programs, name) for name in ("jit", "vm")]
        print_table(title, f"{self.caption()} {MEMORY_NOTE}", "program", columns, with_means=True)
        columns = seconds_and_cpu(times, "vm") + seconds_and_cpu(times, "LuaJIT -joff")
        columns += ratios(times, "vm", "LuaJIT -joff")
        print_table(f"{title}, interpreted", self.caption(), "program", columns, with_means=True)
        return times

    def beside_peers(self, group: str, names: list[str]) -> dict[str, Times]:
        programs = self.chosen(stored(group))
        times = self.time_each(programs, names)
        columns = [seconds(times, name) for name in names]
        columns += ratios(times, "jit", "LuaJIT") + ratios(times, "jit", "C")
        columns += ratios(times, "vm", "Lua 5.4")
        columns += [self.peak_memory(programs, name) for name in ("jit", "LuaJIT")]
        once = " interp runs once." if seconds(times, "interp").numbers() else ""
        caption = f"{self.caption()} {MEMORY_NOTE}{once}"
        print_table(group, caption, "program", columns, with_means=True)
        return times

    def form_columns(self, kernel: str) -> list[Column]:
        over_plain = self.over_plain(f"forms/{kernel}")
        return wall_and_cpu(kernel, 2, over_plain) if over_plain else []

    def over_plain(self, folder: str) -> dict[str, Timing]:
        forms = stored(folder)
        chosen = self.chosen(forms)
        if not chosen:
            return {}
        plain = next(form for form in forms if form.name == "plain")
        timed = [plain, *(form for form in chosen if form != plain)]
        best = [times["jit"] for times in self.stopwatch.best_times(timed, ["jit"])]
        return {form.name: time / best[0] for form, time in zip(timed, best)}

    def peak_memory(self, programs: list[Program], name: str) -> Column:
        peaks = {program.name: self.stopwatch.peak_mib(program, name) for program in programs}
        return Column(f"{name} MiB", 1, peaks)

    def caption(self) -> str:
        return f"Seconds of wall time, best of {self.stopwatch.runs}. {CPU_NOTE}"

    def chosen(self, programs: list[Program]) -> list[Program]:
        pattern = f"*{self.pattern or ''}*"
        return [program for program in programs if fnmatchcase(program.label, pattern)]

    def time_each(self, programs: list[Program], names: list[str]) -> dict[str, Times]:
        return {each.name: self.stopwatch.best_times([each], names)[0] for each in programs}
