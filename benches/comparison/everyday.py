"""The everyday examples with large inputs. Their twins in Python give the expected output."""

import random
import shutil
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

from .programs import PROGRAMS, REPOSITORY, Program

MEGABYTES = (10, 100)
START = 1_709_251_200
AGENTS = ["Mozilla/5.0 (X11; Linux x86_64) Gecko/20100101 Firefox/128.0", "curl/8.5.0"]
REGIONS = ["North", "South", "East", "West", "Île-de-France", '"Coast, north"']


def log_line(draw: random.Random, number: int) -> str:
    when = time.strftime("%d/%b/%Y:%H:%M:%S +0000", time.gmtime(START + number // 2))
    path = f"/item/{int(draw.paretovariate(0.8)) % 5000}"
    status, size = draw.choice([200] * 20 + [304, 404, 502]), draw.randrange(100, 50_000)
    request = f'"GET {path} HTTP/1.1" {status} {size} "-" "{draw.choice(AGENTS)}"'
    return f"192.0.2.{draw.randrange(256)} - - [{when}] {request}\n"


def sales_line(draw: random.Random, number: int) -> str:
    if number == 0:
        return "date,region,product,quantity,price\n"
    day = time.strftime("%Y-%m-%d", time.gmtime(START + number * 10))
    product = f"Product {int(draw.paretovariate(1.1)) % 300}"
    price = draw.randrange(1, 400) / 4
    return f"{day},{draw.choice(REGIONS)},{product},{draw.randrange(1, 50)},{price:.2f}\n"


LINES: dict[str, Callable[[random.Random, int], str]] = {
    "log_summary": log_line,
    "sales_report": sales_line,
}


def programs(folder: Path) -> list[Program]:
    """They are not ready to run before `prepare`, which takes some seconds."""
    stems = [folder / f"{name}-{size}MB" for name in LINES for size in MEGABYTES]
    return [
        Program(
            "everyday",
            stem.with_suffix(".naux"),
            stem.with_suffix(".out"),
            arguments=(str(stem.with_suffix(".data")),),
        )
        for stem in stems
    ]


def prepare(program: Program) -> None:
    name, size = program.name.removesuffix("MB").split("-")
    twin = program.source.with_suffix(".py")
    shutil.copy(REPOSITORY / "examples" / "everyday" / f"{name}.naux", program.source)
    shutil.copy(PROGRAMS / "everyday" / f"{name}.py", twin)
    draw, written, number = random.Random(1), 0, 0
    with open(program.arguments[0], "w", encoding="utf-8") as data:
        while written < int(size) * 1_000_000:
            written += data.write(LINES[name](draw, number))
            number += 1
    with program.expected.open("wb") as expected:
        subprocess.run([sys.executable, twin, *program.arguments], stdout=expected, check=True)
