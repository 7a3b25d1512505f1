"""The gateway beside nginx with auth_request and sub_filter, which records nothing durably."""

import os
import re
import statistics
import subprocess
from pathlib import Path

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


def load(
    port: int, path: str, browser: Browser, connections: int, seconds: int
) -> tuple[float, float]:
    """Requests a second, and the median in milliseconds."""
    said = subprocess.check_output(wrk(port, path, browser, connections, seconds), text=True)
    rate = re.search(r"Requests/sec:\s*([\d.]+)", said)
    median = re.search(r"50%\s*([\d.]+)(us|ms|s)", said)
    if not rate or not median or "Non-2xx" in said or "Socket errors" in said:
        raise SystemExit(f"not every request was answered:\n{said}")
    return float(rate[1]), float(median[1]) * {"us": 0.001, "ms": 1, "s": 1000}[median[2]]


def durable_append_ms() -> float:
    with scratch() as folder, Path(folder, "log").open("wb", buffering=0) as file:

        def append() -> None:
            file.write(b"x" * 4096)
            os.fdatasync(file.fileno())

        return statistics.median(took_ms(append) for _ in range(500))


def compare(name: str, path: str, shop: Browser, has_target: bool) -> None:
    # In turns, so that a change in the machine's speed falls on both alike.
    rounds = [
        [load(port, path, shop, 64, 4)[0] for port in (BASELINE, PORT)]
        + [load(port, path, shop, 1, 1)[1] for port in (BASELINE, PORT)]
        + [durable_append_ms()]
        for _ in range(ROUNDS)
    ]
    their_rate, rate, their_median, median, append = map(statistics.median, zip(*rounds))
    share, times = rate / their_rate, median / (their_median + append)
    shares = sorted(taken[1] / taken[0] for taken in rounds)
    beside = f"{share:.2f} times nginx's {their_rate:.0f} ({shares[0]:.2f} to {shares[-1]:.2f})"
    met = share >= 0.5 if has_target else None
    report(f"{name}, 64 connections", f"{rate:.0f} req/s", beside, met)
    beside = f"{times:.2f} times nginx {their_median:.3f} + append {append:.3f}"
    report(f"{name}, median at 1", f"{median:.3f} ms", beside, times <= 3 if has_target else None)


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
            compare(name, path, shop, has_target=name == "sqlite")
            installed.run("audit", "verify")
