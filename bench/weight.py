"""What a browser downloads, gzipped."""

import gzip
import re

from .harness import Browser, Options, report, site


def weigh(what: str, browser: Browser, paths: list[str], most_kb: int) -> None:
    responses = [browser.open(path) for path in paths]
    kb = sum(len(gzip.compress(response.read())) for response in responses) / 1000
    cached = all("immutable" in response.getheader("cache-control", "") for response in responses)
    beside = f"{len(paths)} files, {'cached for good' if cached else 'not cached'}"
    report(what, f"{kb:.1f} KB", beside, cached and 0 < kb < most_kb)


def run(options: Options) -> None:
    with site(options, options.databases[0]) as installed, installed.serving():
        agent = installed.person("agent")
        files = re.findall(r'(?:href|src)="(/assets/[^"]+)"', agent.get("/requests/new"))
        if not any(path.endswith(".wasm") for path in files):
            raise SystemExit("the binary was built without the browser bundle")
        weigh("console bundle, script and style", agent, files, 250)
        shop = agent.session()
        files = re.findall(r'/_understudy/banner\.(?:js|css)[^"]*', shop.get("/orders/"))
        weigh("banner script and style", shop, files, 8)
