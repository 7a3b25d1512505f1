"""The gateway beside nginx with auth_request and sub_filter, which records nothing durably."""

import os
import re
import statistics
import subprocess
from pathlib import Path
from typing import NamedTuple

from .harness import (
    ADDRESS_FORM,
    BASELINE,
    PAGE,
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
# The selector matches one field of the address form. The other two are looked for in vain.
MASKS = """
[[apps.shop.masks]]
name = "phone number"
selector = "input[name=phone_number], .phone, .street"

[[apps.shop.masks]]
name = "phone number"
json = "$..phone"

[[apps.shop.masks]]
name = "email address"
pattern = '[\\w.]+@example\\.test'
"""
PHONE = "+442079460001"


class Case(NamedTuple):
    name: str
    path: str
    # As a share of the baseline's rate.
    target: float | None
    masks: str = ""
    scope: str = "orders.view"
    database: str = "sqlite"


CASES = [
    Case("address form", ADDRESS_FORM, 0.6),
    Case("  with masks", ADDRESS_FORM, 0.35, MASKS),
    Case("  with masks, able to save", ADDRESS_FORM, None, MASKS, "addresses.edit"),
    Case("  on postgres", ADDRESS_FORM, None, database="postgres"),
    Case("table of 300 rows", PAGE, None),
]


class Load(NamedTuple):
    rate: float
    median_ms: float
    answered: int


def load(command: list[str]) -> Load:
    said = subprocess.check_output(command, text=True)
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


def compare(case: Case, shop: Browser) -> int:
    """Gives the number of requests that the gateway answered."""
    rounds, answered = [], 0
    for _ in range(ROUNDS):
        # In turns, so that a change in the machine's speed falls on both alike.
        many = [load(wrk(port, case.path, shop, 64, 3)) for port in (BASELINE, PORT)]
        one = [load(wrk(port, case.path, shop, 1, 1)) for port in (BASELINE, PORT)]
        rounds.append(
            [it.rate for it in many] + [it.median_ms for it in one] + [durable_append_ms()]
        )
        answered += many[1].answered + one[1].answered
    their_rate, rate, their_median, median, append = map(statistics.median, zip(*rounds))
    share, times = rate / their_rate, median / (their_median + append)
    shares = sorted(taken[1] / taken[0] for taken in rounds)
    beside = f"{share:.2f} times nginx's {their_rate:.0f} ({shares[0]:.2f} to {shares[-1]:.2f})"
    met = share >= case.target if case.target else None
    report(f"{case.name}, 64 connections", f"{rate:.0f} req/s", beside, met)
    beside = f"{times:.2f} times nginx {their_median:.3f} + append {append:.3f}"
    report("    median at 1", f"{median:.3f} ms", beside)
    return answered


def run(options: Options) -> None:
    for case in (it for it in CASES if it.database in options.databases):
        with site(options, case.database, more=case.masks) as installed, installed.serving():
            approver = installed.person("supervisor") if case.scope.endswith("edit") else None
            shop = installed.person("agent").session(case.scope, approver)
            page = shop.get(case.path)
            shows_phone = case.path == ADDRESS_FORM and not case.masks
            if 'id="understudy-banner"' not in page or (PHONE in page) != shows_phone:
                raise SystemExit("the page does not have the banner, or is wrongly masked")
            answered = compare(case, shop)
            verified = re.search(r"(\d+) events", installed.run("audit", "verify"))
            events = int(verified[1]) if verified else 0
            report("    events verified", f"{events}", f"for {answered} answers", events > answered)
