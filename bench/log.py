"""The viewer, verification and export, with a short log and a long one."""

import datetime
import re
import subprocess
from functools import partial

from . import walks
from .harness import OTHER_PORT, RELEASE, Browser, Options, Site, Work, report_growth, site

SHORT = 100_000
CUSTOMERS = 10_000


def pages(auditor: Browser, events: int) -> dict[str, Work]:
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
    return {what: partial(auditor.get, path) for what, path in paths.items()}


def fill(installed: Site, events: int) -> None:
    subprocess.run([RELEASE / "understudy-fill", installed.config, str(events)], check=True)
    # Otherwise the server would begin with a verification of its own.
    installed.run("audit", "verify")


def run(options: Options) -> None:
    print(f"With {options.events:,} events:", flush=True)
    for database in options.databases:
        with (
            site(options, database, CUSTOMERS, port=OTHER_PORT) as short,
            site(options, database, CUSTOMERS) as long,
        ):
            fill(long, options.events)
            fill(short, SHORT)
            with short.serving(), long.serving():
                logs = [(short, SHORT), (long, options.events)]
                few, many = (pages(log.person("auditor"), events) for log, events in logs)
                report_growth(database, few, many, f"{SHORT:,}")
                walks.compare(database, logs)
