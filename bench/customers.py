"""Customer search and the queue, with few customers and with many."""

from functools import partial

from .harness import OTHER_PORT, Options, Site, Work, report, report_growth, site

FEW, MANY = 10_000, 1_000_000
SEARCHES = {"one letter": "c", "name": "sample42 cus", "email": "customer4242@", "id": "c4242"}


def screens(installed: Site) -> dict[str, Work]:
    agent, supervisor = installed.person("agent"), installed.person("supervisor")
    work: dict[str, Work] = {}
    for name, text in SEARCHES.items():
        search = partial(agent.call, "search_customers", app="shop", text=text)
        if "example.test" not in search():
            raise SystemExit(f"the search for {text} found nobody")
        work[f"search by {name}"] = search
    for number in range(1, 21):
        agent.ask(f"c{number * 400}", "addresses.edit")
    return {**work, "queue of 20": partial(supervisor.get, "/queue")}


def run(options: Options) -> None:
    print(f"With {MANY:,} customers:")
    for database in options.databases:
        with (
            site(options, database, FEW, port=OTHER_PORT) as few,
            site(options, database, MANY) as many,
            few.serving(),
            many.serving(),
        ):
            took = f"in {many.import_seconds:.0f} s"
            report(f"{database}: import", f"{many.import_megabytes:.0f} MB", took)
            report_growth(database, screens(few), screens(many), f"{FEW:,}")
