"""Turns the times of programs, by name, into the columns of a table."""

from collections.abc import Mapping

from .markdown import Column
from .timing import Times, Timing


def seconds(times: dict[str, Times], name: str) -> Column:
    return seconds_and_cpu(times, name)[0]


def seconds_and_cpu(times: dict[str, Times], name: str) -> list[Column]:
    return wall_and_cpu(name, 3, {program: row.get(name) for program, row in times.items()})


def ratios(times: dict[str, Times], above: str, below: str) -> list[Column]:
    by_program = {
        program: row[above] / row[below] if above in row and below in row else None
        for program, row in times.items()
    }
    return wall_and_cpu(f"{above}/{below}", 2, by_program)


def wall_and_cpu(heading: str, decimals: int, by_row: Mapping[str, Timing | None]) -> list[Column]:
    wall = {row: timing.wall if timing else None for row, timing in by_row.items()}
    cpu = {row: timing.cpu if timing else None for row, timing in by_row.items()}
    return [Column(heading, decimals, wall), Column("CPU", decimals, cpu)]
