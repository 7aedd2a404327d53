"""Writes the programs that are too big or too small to store, and works out their output."""

from pathlib import Path

from .programs import Program


def many_branches(folder: Path) -> Program:
    branches, calls, stride = 15_000, 3000, 5
    lines = ["~ fn score($n)", "    $score = 0"]
    for branch in range(branches):
        lines += [f"    ~ if $n == {branch}", f"        $score += {branch % 97}", "    ~ end"]
    lines += ["    ^ $score", "~ end", "$total = 0", f"~ each $call in 0..{calls}"]
    lines += [f"    $total += score($call * {stride})", "~ end", "!say $total"]
    total = sum(call * stride % 97 for call in range(calls))
    return write(folder, "hostile", "many_branches", lines, total)


def many_functions(folder: Path) -> Program:
    # Each function gets hot just before its last call, so compiling it is a pure loss.
    functions, calls = 2000, 1050
    lines: list[str] = []
    for index in range(functions):
        lines += [f"~ fn step_{index}($n)", f"    ^ ($n * {index + 2} + 1) % 1009", "~ end"]
    lines += ["$total = 0", f"~ each $call in 0..{calls}"]
    lines += [f"    $total += step_{index}($call)" for index in range(functions)]
    lines += ["~ end", "!say $total"]
    total = sum((n * (index + 2) + 1) % 1009 for index in range(functions) for n in range(calls))
    return write(folder, "hostile", "many_functions", lines, total)


def one_line(folder: Path) -> Program:
    program = write(folder, "start", "one_line", ["!say 1 + 1"], 2)
    program.source.with_suffix(".lua").write_text("print(1 + 1)\n")
    return program


def write(folder: Path, group: str, name: str, lines: list[str], output: int) -> Program:
    program = Program(group, folder / f"{name}.naux", folder / f"{name}.out")
    program.source.write_text("\n".join(lines) + "\n")
    program.expected.write_text(f"{output}\n")
    return program
