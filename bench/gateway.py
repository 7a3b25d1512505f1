"""The gateway beside nginx with auth_request and sub_filter, which records nothing durably."""

import os
import re
import statistics
import subprocess
from pathlib import Path
from typing import NamedTuple

from .harness import (
    BASELINE,
    PAGE,
    PAGE_WITH_FORM,
    PORT,
    Browser,
    Options,
    report,
    scratch,
    site,
    took_ms,
    wrk,
)

ROUNDS = 7
# The selector matches 300 times in each page.
MASKS = """
[[apps.shop.masks]]
name = "total"
selector = "td.total"

[[apps.shop.masks]]
name = "API key"
pattern = "sk_live_\\\\w+"
"""


class Load(NamedTuple):
    rate: float
    median_ms: float
    answered: int


def load(port: int, path: str, browser: Browser, connections: int, seconds: int) -> Load:
    said = subprocess.check_output(wrk(port, path, browser, connections, seconds), text=True)
    rate = re.search(r"Requests/sec:\s*([\d.]+)", said)
    median = re.search(r"50%\s*([\d.]+)(us|ms|s)", said)
    answered = re.search(r"(\d+) requests in", said)
    if not (rate and median and answered) or "Non-2xx" in said or "Socket errors" in said:
        raise SystemExit(f"not every request was answered:\n{said}")
    unit = {"us": 0.001, "ms": 1, "s": 1000}[median[2]]
    return Load(float(rate[1]), float(median[1]) * unit, int(answered[1]))


def durable_append_ms() -> float:
    with scratch() as folder, Path(folder, "log").open("wb", buffering=0) as file:

        def append() -> None:
            file.write(b"x" * 4096)
            os.fdatasync(file.fileno())

        return statistics.median(took_ms(append) for _ in range(500))


def compare(name: str, path: str, shop: Browser, has_target: bool) -> int:
    """Gives the number of requests that the gateway answered."""
    rounds, answered = [], 0
    for _ in range(ROUNDS):
        # In turns, so that a change in the machine's speed falls on both alike.
        many = [load(port, path, shop, 64, 4) for port in (BASELINE, PORT)]
        one = [load(port, path, shop, 1, 1) for port in (BASELINE, PORT)]
        rounds.append(
            [it.rate for it in many] + [it.median_ms for it in one] + [durable_append_ms()]
        )
        answered += many[1].answered + one[1].answered
    their_rate, rate, their_median, median, append = map(statistics.median, zip(*rounds))
    share, times = rate / their_rate, median / (their_median + append)
    shares = sorted(taken[1] / taken[0] for taken in rounds)
    beside = f"{share:.2f} times nginx's {their_rate:.0f} ({shares[0]:.2f} to {shares[-1]:.2f})"
    met = share >= 0.5 if has_target else None
    report(f"{name}, 64 connections", f"{rate:.0f} req/s", beside, met)
    beside = f"{times:.2f} times nginx {their_median:.3f} + append {append:.3f}"
    report(f"{name}, median at 1", f"{median:.3f} ms", beside, times <= 3 if has_target else None)
    return answered


def run(options: Options) -> None:
    for name, database, path, masks in [
        ("sqlite", "sqlite", PAGE, ""),
        ("sqlite with a form", "sqlite", PAGE_WITH_FORM, ""),
        ("sqlite with masks", "sqlite", PAGE, MASKS),
        ("postgres", "postgres", PAGE, ""),
    ]:
        if database not in options.databases:
            continue
        with site(options, database, more=masks) as installed, installed.serving():
            shop = installed.person("agent").session()
            page = shop.get(path)
            if 'id="understudy-banner"' not in page or ("12.00" in page) == bool(masks):
                raise SystemExit("the page does not have the banner, or is wrongly masked")
            answered = compare(name, path, shop, has_target=name == "sqlite")
            verified = re.search(r"(\d+) events", installed.run("audit", "verify"))
            events = int(verified[1]) if verified else 0
            report("  events verified", f"{events}", f"for {answered} answers", events > answered)
