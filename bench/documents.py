"""A large JSON answer under masks, beside the time that Python takes merely to parse it."""

import json
import statistics
from pathlib import Path

from .gateway import MASKS, PHONE
from .harness import LARGE_JSON, Options, large_json, megabytes, report, site, took_ms

ROUNDS = 15


def run(options: Options) -> None:
    written = large_json()
    size = len(written) / (1 << 20)
    with (
        site(options, options.databases[0], more=MASKS) as installed,
        installed.serving() as server,
    ):
        shop = installed.person("agent").session()
        shop.accept = "application/json"
        # Starts the peak afresh, which hashing the password has raised.
        Path(f"/proc/{server.pid}/clear_refs").write_text("5")
        before = megabytes(server.pid)
        shown = shop.open(LARGE_JSON).read()
        grown = megabytes(server.pid, "VmHWM") - before
        if shown != written.replace(PHONE.encode(), "••••".encode()):
            raise SystemExit("the answer is not the document with its phone number masked")
        rounds = [
            (took_ms(lambda: shop.open(LARGE_JSON).read()), took_ms(lambda: json.loads(written)))
            for _ in range(ROUNDS)
        ]
        ms, python = map(statistics.median, zip(*rounds))
        beside = f"{ms / python:.2f} times json.loads's {python:.0f} ms"
        report(f"{size:.1f} MB of JSON, whole request", f"{ms:.0f} ms", beside, ms <= 1.5 * python)
        beside = f"{grown / size:.1f} times its size"
        report("  growth of the server's memory", f"{grown:.0f} MB", beside, grown <= 4 * size)
        grown = megabytes(server.pid, "VmHWM") - before
        beside = f"{grown / size:.1f} times its size"
        report(f"  after {ROUNDS} more", f"{grown:.0f} MB", beside, grown <= 4 * size)
