"""Finds the benchmark programs, with their input and expected output."""

import os
from dataclasses import dataclass
from pathlib import Path

REPOSITORY = Path(__file__).resolve().parents[2]
PROGRAMS = REPOSITORY / "benches" / "programs"


@dataclass(frozen=True)
class Program:
    """A NAUX or Nore source. Its twins in other languages differ from it only in their suffix."""

    group: str
    source: Path
    expected: Path
    input_suffix: str = ".in"
    arguments: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return self.source.stem

    @property
    def label(self) -> str:
        return f"{self.group}/{self.name}"

    @property
    def input(self) -> Path:
        path = self.source.with_suffix(self.input_suffix)
        return path if path.exists() else Path(os.devnull)


def stored(group: str) -> list[Program]:
    """The programs of one folder, which may share an expected.out."""
    shared = PROGRAMS / group / "expected.out"
    return [
        Program(group, source, shared if shared.exists() else source.with_suffix(".out"))
        for source in sorted((PROGRAMS / group).glob("*.naux"))
    ]


def shortened(group: str) -> list[Program]:
    """The programs of one folder, with inputs of a tenth of the size."""
    return [
        Program(f"{group}/short", full.source, full.source.with_suffix(".short.out"), ".short.in")
        for full in stored(group)
    ]


def in_nore() -> list[Program]:
    sources = sorted(REPOSITORY.glob("guests/nore/benches/*.nore"))
    return [Program("nore", source, source.with_suffix(".out")) for source in sources]


def kernels(group: str) -> list[str]:
    return sorted(plain.parent.name for plain in PROGRAMS.glob(f"{group}/*/plain.naux"))
