"""What reading a request's operations costs: a GraphQL query beside a plain POST of its size."""

import json
import statistics
from pathlib import Path

from .gateway import load
from .harness import PORT, Options, report, scratch, site, wrk

ROUNDS = 11
QUERY = "query Me($size: Int) { me { id name phone avatar(size: $size) plan { name seats } } }"


def run(options: Options) -> None:
    with site(options, options.databases[0]) as installed, installed.serving(), scratch() as folder:
        shop = installed.person("agent").session()
        shop.accept = "application/json"
        commands = []
        # The other body is not GraphQL, so nothing parses it even to find out.
        for path, key in [("/graphql", "query"), ("/search", "words")]:
            body = json.dumps({"operationName": "Me", key: QUERY, "variables": {"size": 64}})
            script = Path(folder, f"{key}.lua")
            script.write_text(
                f'wrk.method = "POST"\nwrk.body = [[{body}]]\n'
                'wrk.headers["Content-Type"] = "application/json"\n'
            )
            commands.append([*wrk(PORT, path, shop, 1, 1), "--script", str(script)])
        rounds = [[load(command).median_ms for command in commands] for _ in range(ROUNDS)]
        graphql, plain = map(statistics.median, zip(*rounds))
        beside = f"{graphql / plain:.2f} times a plain POST's {plain:.3f} ms"
        report(
            "a small GraphQL query, median at 1",
            f"{graphql:.3f} ms",
            beside,
            graphql <= 1.1 * plain,
        )
