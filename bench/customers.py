"""Customer search and the queue, with few customers and with many."""

from functools import partial

from .harness import Options, median_ms, report, report_growth, site

FEW, MANY = 10_000, 1_000_000
SEARCHES = {"one letter": "c", "name": "sample42 cus", "email": "customer4242@", "id": "c4242"}


def measure(options: Options, database: str, customers: int) -> dict[str, float]:
    with site(options, database, customers) as installed, installed.serving():
        agent, supervisor = installed.person("agent"), installed.person("supervisor")
        if customers == MANY:
            peak, took = installed.import_megabytes, f"in {installed.import_seconds:.0f} s"
            report(f"{database}: import", f"{peak:.0f} MB", took, peak < 200)
        timings = {}
        for name, text in SEARCHES.items():
            search = partial(agent.call, "search_customers", app="shop", text=text)
            if "example.test" not in search():
                raise SystemExit(f"the search for {text} found nobody")
            timings[f"search by {name}"] = median_ms(search, 101)
        for number in range(1, 21):
            agent.ask(f"c{number * 400}", "addresses.edit")
        return {**timings, "queue of 20": median_ms(partial(supervisor.get, "/queue"), 101)}


def run(options: Options) -> None:
    print(f"With {MANY:,} customers:")
    for database in options.databases:
        few, many = (measure(options, database, count) for count in (FEW, MANY))
        report_growth(database, few, many, f"{FEW:,}")
