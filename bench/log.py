"""The viewer, verification and export, with a short log and a long one."""

import datetime
import os
import re
import subprocess
import time
from dataclasses import dataclass
from functools import partial

from .harness import RELEASE, Browser, Options, Site, median_ms, report, report_growth, site

SHORT = 100_000


@dataclass
class Walk:
    seconds: float
    megabytes: float
    # The slowest answer that a live session got meanwhile.
    slowest_ms: float


def walk(installed: Site, arguments: list[str], live: Browser) -> Walk:
    began, slowest = time.perf_counter(), 0.0
    process = subprocess.Popen(installed.command(*arguments), stdout=subprocess.DEVNULL)
    while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
        slowest = max(slowest, median_ms(lambda: live.get("/orders/"), 1))
        time.sleep(0.02)
    if ended[1] != 0:
        raise SystemExit(f"{arguments} failed")
    return Walk(time.perf_counter() - began, ended[2].ru_maxrss / 1024, slowest)


def pages(auditor: Browser, events: int) -> dict[str, float]:
    session = re.search(r"/audit/sessions/[\w-]+", auditor.get("/audit?ticket=T100"))
    if not session:
        raise SystemExit("the log has no session for ticket T100")
    day = datetime.date.today() - datetime.timedelta(days=180)
    filters = {
        "agent": "agent=agent7@example.test",
        "customer": "customer=c101",
        "ticket": "ticket=T100",
        "app": "app=shop",
        "scope": "scope=addresses.edit",
        "kind": "kind=request.approved",
        "outcome": "outcome=refused",
        "object": "object=orders+2510",
        "sensitive": "sensitive=true",
        "date": f"from={day}&to={day + datetime.timedelta(days=7)}",
    }
    paths = {
        "sessions, first page": "/audit",
        "sessions, deep page": f"/audit?before={events // 4}",
        "events, first page": "/audit/events",
        "events, deep page": f"/audit/events?before={events // 4}",
        **{f"events by {name}": f"/audit/events?{query}" for name, query in filters.items()},
        "a session's timeline": session[0],
        "a ticket's timeline": "/audit/ticket?id=T100",
        "review queue": "/reviews",
        "reports": "/reports",
        "scope review": "/reports/scopes",
    }
    return {what: median_ms(partial(auditor.get, path)) for what, path in paths.items()}


def measure(
    options: Options, database: str, events: int
) -> tuple[dict[str, float], dict[str, Walk]]:
    with site(options, database, customers=10_000) as installed:
        subprocess.run([RELEASE / "understudy-fill", installed.config, str(events)], check=True)
        # Otherwise the server would begin with a verification of its own.
        installed.run("audit", "verify")
        with installed.serving():
            timings = pages(installed.person("auditor"), events)
            live = installed.person("agent").session()
            commands = ["audit verify", "audit export"]
            return timings, {name: walk(installed, name.split(), live) for name in commands}


def run(options: Options) -> None:
    for database in options.databases:
        short_pages, short_walks = measure(options, database, SHORT)
        long_pages, long_walks = measure(options, database, options.events)
        print(f"With {options.events:,} events:")
        report_growth(database, short_pages, long_pages, f"{SHORT:,}")
        for name, long in long_walks.items():
            what = f"{database}: {name}"
            each, before = long.seconds / options.events, short_walks[name].seconds / SHORT
            beside = f"{each * 1e6:.1f} us an event; {before * 1e6:.1f} with {SHORT:,}"
            report(what, f"{long.seconds:.0f} s", beside, each <= 2 * before)
            report(f"{what}, memory", f"{long.megabytes:.0f} MB", "", long.megabytes < 100)
            slowest = f"{long.slowest_ms:.0f} ms"
            report(f"{what}, slowest live page", slowest, "", long.slowest_ms < 1000)
