import argparse
import os
import re
from pathlib import Path

from . import customers, documents, gateway, log, memory, operations, weight
from .harness import Options, nginx

PARTS = {
    "gateway": gateway.run,
    "json": documents.run,
    "graphql": operations.run,
    "log": log.run,
    "customers": customers.run,
    "memory": memory.run,
    "weight": weight.run,
}

parser = argparse.ArgumentParser(prog="scripts/bench")
parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; all by default")
parser.add_argument("--postgres", required=True, help=argparse.SUPPRESS)
parser.add_argument("--only", choices=["sqlite", "postgres"], help="leave out the other database")
parser.add_argument("--events", type=int, default=10_000_000, help="the size of the long log")
parser.add_argument("--minutes", type=float, default=10, help="how long memory is watched")
given = parser.parse_args()
if unknown := set(given.parts) - set(PARTS):
    parser.error(f"there is no part {unknown.pop()}")

model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
print(f"{os.cpu_count()} cores, {model[1] if model else 'unknown processor'}")
databases = [given.only] if given.only else ["sqlite", "postgres"]
with nginx():
    for part in given.parts or PARTS:
        print(f"\n== {part}", flush=True)
        PARTS[part](Options(given.postgres, databases, given.events, given.minutes))
