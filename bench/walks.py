"""The commands that read the whole log, on a terminal and beside a live session."""

import os
import pty
import select
import subprocess
import termios
import time
from dataclasses import dataclass
from pathlib import Path

from .harness import Browser, Site, report, took_ms

EXPORT = "export.jsonl"
# Each with the place that its output goes to.
COMMANDS = {
    "verify": os.devnull,
    "export": EXPORT,
    "export --format csv": os.devnull,
    f"verify --file {EXPORT}": os.devnull,
}


@dataclass
class Walk:
    micros_per_event: float
    seconds: float
    megabytes: float
    bars_drawn: int
    # The slowest answer that a live session got meanwhile.
    slowest_ms: float


def walk(installed: Site, events: int, live: Browser, command: str) -> Walk:
    folder, (screen, terminal) = installed.config.parent, pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    began, slowest, shown = time.perf_counter(), 0.0, b""
    with Path(folder, COMMANDS[command]).open("wb") as output:
        process = subprocess.Popen(
            installed.command("audit", *command.split()),
            stdout=output,
            stderr=terminal,
            cwd=folder,
            env={**os.environ, "TERM": "xterm"},
        )
    while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
        slowest = max(slowest, took_ms(lambda: live.get("/orders/")))
        time.sleep(0.02)
        while select.select([screen], [], [], 0)[0]:
            shown += os.read(screen, 1 << 16)
    seconds = time.perf_counter() - began
    os.close(screen)
    os.close(terminal)
    if ended[1] != 0:
        raise SystemExit(f"audit {command} failed: {shown[-600:]!r}")
    peak = ended[2].ru_maxrss / 1024
    return Walk(seconds * 1e6 / events, seconds, peak, shown.count(b"%"), slowest)


def compare(database: str, logs: list[tuple[Site, int]]) -> None:
    """`logs` are a short one and a long one, each with its number of events."""
    sessions = [(*log, log[0].person("agent").session()) for log in logs]
    for command in COMMANDS:
        short, long = (walk(*session, command) for session in sessions)
        each, before = long.micros_per_event, short.micros_per_event
        beside = f"{each:.1f} us an event; {before:.1f} with {logs[0][1]:,}"
        report(f"{database}: audit {command}", f"{long.seconds:.0f} s", beside, each <= 2 * before)
        beside = f"{short.megabytes:.0f} MB with {logs[0][1]:,}"
        report("  memory", f"{long.megabytes:.0f} MB", beside, long.megabytes < 100)
        report("  progress bar", f"{long.bars_drawn} draws", "", long.bars_drawn > 1)
        beside = f"{short.slowest_ms:.0f} ms with {logs[0][1]:,}"
        report("  slowest live page", f"{long.slowest_ms:.0f} ms", beside, long.slowest_ms < 1000)
