"""The server's memory under full load, with open queue pages, aborted requests and downloads."""

import http.client
import socket
import statistics
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor

from .harness import PAGE, PORT, Browser, Options, megabytes, report, site, wrk

QUEUE_PAGES = 200
POLL_SECONDS = 1.5


def poll_queue(supervisor: Browser, until: float) -> int:
    """What one open page does, on a connection of its own."""
    connection, polls = http.client.HTTPConnection("127.0.0.1", PORT, timeout=60), 0
    while time.monotonic() < until:
        connection.request("POST", "/api/watch_queue", "", {**supervisor.headers, "Accept": "*/*"})
        if b"asks for" not in connection.getresponse().read():
            raise RuntimeError("the queue did not answer")
        polls += 1
        time.sleep(POLL_SECONDS)
    return polls


def abort(shop: Browser, supervisor: Browser, until: float) -> int:
    aborted = 0
    while time.monotonic() < until:
        for browser, path in [(shop, "/orders/"), (shop, "/download"), (supervisor, "/queue")]:
            headers = "".join(f"{name}: {value}\r\n" for name, value in browser.headers.items())
            with socket.create_connection(("127.0.0.1", PORT)) as connection:
                connection.sendall(f"GET {path} HTTP/1.1\r\n{headers}\r\n".encode())
                # From before the guard has answered to the middle of the body.
                time.sleep(aborted % 7 * 0.005)
            aborted += 1
    return aborted


def download(shop: Browser) -> int:
    response, size = shop.open("/download"), 0
    while chunk := response.read(1 << 20):
        size += len(chunk)
    return size


def run(options: Options) -> None:
    seconds = int(options.minutes * 60)
    with site(options, options.databases[0]) as installed, installed.serving() as server:
        agent, supervisor = installed.person("agent"), installed.person("supervisor")
        shop = agent.session()
        for customer in ("c2", "c3", "c4"):
            agent.ask(customer, "addresses.edit")
        until, samples = time.monotonic() + seconds, []
        command = wrk(PORT, PAGE, shop, 64, seconds)
        load = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
        with ThreadPoolExecutor(QUEUE_PAGES + 2) as pool:
            polls = [pool.submit(poll_queue, supervisor, until) for _ in range(QUEUE_PAGES)]
            aborted, size = pool.submit(abort, shop, supervisor, until), pool.submit(download, shop)
            while time.monotonic() < until:
                samples.append(megabytes(server.pid))
                time.sleep(1)
        said, peak = load.communicate()[0], megabytes(server.pid, "VmHWM")
    if "Non-2xx" in said or size.result() != 1 << 30:
        raise SystemExit(f"a request was refused, or the download was cut short:\n{said}")
    polled = sum(page.result() for page in polls)
    print(f"{seconds} s, {polled} polls, {aborted.result()} aborted requests, one 1 GB download")
    report("peak", f"{peak:.0f} MB", "", peak < 100)
    fifth = len(samples) // 5
    early, late = statistics.median(samples[fifth : 2 * fifth]), statistics.median(samples[-fifth:])
    beside = f"{early:.0f} MB in the second fifth"
    report("in the last fifth of the time", f"{late:.0f} MB", beside, late <= 1.1 * early)
