"""An installation to measure, a client for it, and the way figures are printed."""

import http.client
import json
import os
import re
import socket
import statistics
import subprocess
import tempfile
import time
import urllib.request
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlencode, urlsplit

HERE = Path(__file__).resolve().parent
RELEASE = HERE.parent / "target" / "release"
BASELINE, PORT, OTHER_PORT = 18203, 18210, 18211
SHOP = 18202
PAGE, ADDRESS_FORM, LARGE_JSON = "/orders/", "/accounts/addresses/1/", "/large.json"
PASSWORD = "sample password"
GROWTH_ROUNDS = 101

Work = Callable[[], object]


@dataclass
class Options:
    postgres: str
    databases: list[str]
    events: int
    minutes: float


def report(what: str, figure: str, beside: str = "", met: bool | None = None) -> None:
    verdict = {None: "", True: "met", False: "MISSED"}[met]
    print(f"{what:<46}{figure:>14}  {beside:<44}{verdict}", flush=True)


def scratch() -> tempfile.TemporaryDirectory[str]:
    """On the checkout's disk, since /tmp may be memory, where nothing is durable."""
    return tempfile.TemporaryDirectory(prefix="bench-", dir=RELEASE.parent)


@contextmanager
def running(command: list[str | Path], port: int) -> Iterator[subprocess.Popen[bytes]]:
    process = subprocess.Popen(command, env={**os.environ, "RUST_LOG": "error"})
    try:
        for _ in range(600):
            with socket.socket() as probe:
                if process.poll() is not None or probe.connect_ex(("127.0.0.1", port)) == 0:
                    break
            time.sleep(0.1)
        if process.poll() is not None:
            raise SystemExit(f"{command[0]} did not start")
        yield process
    finally:
        process.terminate()
        process.wait()


def address_form() -> bytes:
    """The page as the real example shop serves it."""
    with running([HERE.parent / "examples" / "shop" / "run", str(SHOP)], SHOP):
        address = f"http://127.0.0.1:{SHOP}{ADDRESS_FORM}"
        request = urllib.request.Request(address, headers={"Remote-User": "alice"})
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as answer:
            return bytes(answer.read())


def large_json() -> bytes:
    """7 MB: 300,000 small objects, and one phone number."""
    rows = [{"id": n, "ok": "yes"} for n in range(100_000, 400_000)]
    return json.dumps({"rows": rows, "phone": "+442079460001"}, separators=(",", ":")).encode()


@contextmanager
def nginx() -> Iterator[None]:
    """The app, with the files that nginx.conf lists, and the baseline in front of it."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        folder.chmod(0o755)
        row = '<tr><td><a href="/orders/{0}/">{0}</a></td><td class="total">12.00</td>'
        rows = "".join(row.format(n) + "<td>Shipped</td></tr>\n" for n in range(100001, 100301))
        head = "<!doctype html><html><head><title>Orders</title></head><body><table>\n"
        (folder / "page.html").write_text(f"{head}{rows}</table></body></html>\n")
        (folder / "form.html").write_bytes(address_form())
        (folder / "large.json").write_bytes(large_json())
        with (folder / "download.bin").open("wb") as download:
            download.truncate(1 << 30)
        with running(["nginx", "-p", name, "-e", "error.log", "-c", HERE / "nginx.conf"], BASELINE):
            yield


class Browser:
    def __init__(self, host: str, port: int) -> None:
        self.host, self.port, self.cookie = f"{host}:{port}", port, ""
        self.accept = "text/html"

    @property
    def headers(self) -> dict[str, str]:
        return {"Host": self.host, "Cookie": self.cookie, "Accept": self.accept}

    def open(self, path: str, form: dict[str, str] | None = None) -> http.client.HTTPResponse:
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=120)
        if form is None:
            connection.request("GET", path, headers=self.headers)
        else:
            kind = "application/x-www-form-urlencoded"
            headers = {**self.headers, "Accept": "application/json", "Content-Type": kind}
            connection.request("POST", path, urlencode(form), headers)
        response = connection.getresponse()
        if response.status >= 400:
            raise SystemExit(f"{path}: {response.status} {response.read()[-600:]!r}")
        if cookie := response.getheader("set-cookie"):
            self.cookie = cookie.split(";")[0]
        return response

    def get(self, path: str) -> str:
        return self.open(path).read().decode()

    def call(self, name: str, /, **form: str) -> str:
        return self.open(f"/api/{name}", form).read().decode()

    def ask(self, customer: str, scope: str) -> str:
        form = {"app": "shop", "customer": customer, "scopes[0]": scope, "category": "other"}
        answer = self.call("request_access", ticket="1", reason="A benchmark.", **form)
        return str(json.loads(answer)["id"])

    def session(self, scope: str = "orders.view", approver: "Browser | None" = None) -> "Browser":
        request = self.ask("c1", scope)
        if approver:
            approver.call("decide_request", id=request, decision="approve")
        started = self.call("start_session", request=request)
        link, shop = urlsplit(json.loads(started)["url"]), Browser("shop.localhost", self.port)
        shop.get(f"{link.path}?{link.query}")
        return shop


@dataclass
class Site:
    config: Path
    port: int
    import_seconds: float = 0
    import_megabytes: float = 0

    def command(self, *arguments: str) -> list[str | Path]:
        return [RELEASE / "understudy", "--config", self.config, *arguments]

    def run(self, *arguments: str) -> str:
        return subprocess.check_output(self.command(*arguments), input=PASSWORD, text=True)

    @contextmanager
    def serving(self) -> Iterator[subprocess.Popen[bytes]]:
        with running(self.command("serve"), self.port) as process:
            yield process

    def person(self, role: str) -> Browser:
        email, browser = f"{role}@staff.example.test", Browser("localhost", self.port)
        self.run("staff", "add", email, "--name", "Sample", "--role", role, "--password-stdin")
        browser.call("sign_in", email=email, password=PASSWORD)
        return browser


@contextmanager
def site(
    options: Options, database: str, customers: int = 10, more: str = "", port: int = PORT
) -> Iterator[Site]:
    def administer(statement: str) -> None:
        if database == "postgres":
            subprocess.run(["psql", "-qX", options.postgres, "-c", statement], check=True)

    name = f"bench_{uuid.uuid4().hex}"
    url = f"{options.postgres.rsplit('/', 1)[0]}/{name}"
    administer(f"CREATE DATABASE {name}")
    with scratch() as folder:
        policy = (HERE / "understudy.toml").read_text().replace(str(PORT), str(port)) + more
        if database == "postgres":
            policy = policy.replace("sqlite://understudy.db", url)
        made = Site(Path(folder, "understudy.toml"), port)
        made.config.write_text(policy)
        with Path(folder, "customers.csv").open("w") as file:
            file.write("id,name,email\n")
            file.writelines(
                f"c{n},Sample{n % 997} Customer{n},customer{n}@example.test\n"
                for n in range(1, customers + 1)
            )
        began, command = time.perf_counter(), ["customers", "import", file.name, "--app", "shop"]
        importing = subprocess.Popen(made.command(*command), stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(importing.pid, 0)
        if status != 0:
            raise SystemExit("the import failed")
        made.import_seconds = time.perf_counter() - began
        made.import_megabytes = usage.ru_maxrss / 1024
        yield made
    administer(f"DROP DATABASE {name} WITH (FORCE)")


def took_ms(work: Work) -> float:
    began = time.perf_counter()
    work()
    return (time.perf_counter() - began) * 1000


def report_growth(database: str, small: dict[str, Work], large: dict[str, Work], at: str) -> None:
    # In turns, so that a change in the machine's speed falls on both sizes alike.
    rounds = [
        {what: (took_ms(small[what]), took_ms(large[what])) for what in small}
        for _ in range(GROWTH_ROUNDS)
    ]
    for what in small:
        before, ms = map(statistics.median, zip(*(taken[what] for taken in rounds)))
        beside = f"{ms / before:.2f} times the {before:.1f} ms with {at}"
        report(f"{database}: {what}", f"{ms:.1f} ms", beside, ms <= 2 * before)


def wrk(port: int, path: str, browser: Browser, connections: int, seconds: int) -> list[str]:
    headers = [f"--header={name}: {value}" for name, value in browser.headers.items()]
    load = ["-t1", f"-c{connections}", f"-d{seconds}s", "--latency", "--timeout=10s"]
    return ["wrk", *load, *headers, f"http://127.0.0.1:{port}{path}"]


def megabytes(pid: int, field: str = "VmRSS") -> float:
    found = re.search(rf"{field}:\s*(\d+) kB", Path(f"/proc/{pid}/status").read_text())
    return int(found[1]) / 1024 if found else 0
