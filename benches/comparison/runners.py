"""The engines and peers that can run a program, and what this machine has of them."""

import os
import platform
import re
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

from .programs import Program


@dataclass(frozen=True)
class Runner:
    # That of a twin. naux runs the program itself.
    suffix: str | None
    words: tuple[str, ...]
    version_flag: str = "--version"

    def prepare(self, program: Program, scratch: Path) -> list[str] | None:
        """The command to time, after any compiling; None if the program has no such twin."""
        source = program.source.with_suffix(self.suffix or program.source.suffix)
        if not source.exists():
            return None
        # A search of PATH would count towards the time.
        command = [shutil.which(self.words[0]) or self.words[0], *self.words[1:], str(source)]
        if self.suffix != ".c":
            return [*command, *program.arguments]
        executable = str(scratch / program.name)
        subprocess.run([*command, "-o", executable, "-lm"], check=True)
        return [executable]

    def is_installed(self) -> bool:
        return shutil.which(self.words[0]) is not None

    def version(self) -> str:
        command = [self.words[0], self.version_flag]
        reply = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        number = re.search(r"\d+\.\d+\.\d+(-beta\d+)?", reply)
        return f"{Path(self.words[0]).name} {number[0] if number else '(unknown version)'}"


PEERS = {
    "LuaJIT": Runner(".lua", ("luajit",), "-v"),
    "LuaJIT -joff": Runner(".lua", ("luajit", "-joff"), "-v"),
    "node": Runner(".js", ("node",)),
    "Lua 5.4": Runner(".lua", ("lua5.4",), "-v"),
    "Python": Runner(".py", ("python3",)),
    # Fused multiply-adds would round differently from the other languages.
    "C": Runner(".c", ("gcc", "-O2", "-ffp-contract=off")),
}


def installed(binary: Path) -> dict[str, Runner]:
    engines = {
        engine: Runner(None, (str(binary), "run", "--engine", engine))
        for engine in ("interp", "vm", "jit")
    }
    engines["profiled"] = Runner(None, (str(binary), "run", "--profile", os.devnull))
    return engines | {name: peer for name, peer in PEERS.items() if peer.is_installed()}


def processor() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.+)", cpuinfo.read_text()) if cpuinfo.exists() else None
    return model[1] if model else platform.processor() or platform.machine()


def describe_setup(binary: Path) -> str:
    present = [Runner(None, (str(binary),)), *filter(Runner.is_installed, PEERS.values())]
    versions = dict.fromkeys(runner.version() for runner in present)
    lines = [
        f"- Processor: {processor()}, {os.cpu_count()} logical cores, {platform.system()}",
        f"- Versions: {', '.join(versions)}",
    ]
    for name, peer in PEERS.items():
        if not peer.is_installed():
            lines.append(f"- {name} is left out, because `{peer.words[0]}` is not installed.")
    return "\n".join(lines)
