"""Verifies a whole audit export by docs/audit-format.md alone: verify_export.py EXPORT KEY.pem"""

import base64
import hashlib
import json
import sys
from pathlib import Path

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey
from cryptography.hazmat.primitives.serialization import load_pem_public_key


def require(holds: bool, problem: str) -> None:
    if not holds:
        sys.exit(problem)


def signed(key: Ed25519PublicKey, signature: str, *statement: object) -> bool:
    message = "\n".join(str(part) for part in ("understudy-audit/1", *statement))
    try:
        key.verify(base64.b64decode(signature), message.encode())
    except InvalidSignature:
        return False
    return True


def main(export: str, pem: str) -> None:
    key = load_pem_public_key(Path(pem).read_bytes())
    assert isinstance(key, Ed25519PublicKey)
    *lines, last = Path(export).read_bytes().splitlines()
    header, seal = json.loads(lines[0]), json.loads(last)
    seq, prev, proven = header["after"], header["prev"], header["after"]
    for line in lines[1:]:
        event, seq = json.loads(line), seq + 1
        digest = hashlib.sha256(line[: line.rindex(b',"hash":"')] + b"}").hexdigest()
        require((event["seq"], event["prev"], event["hash"]) == (seq, prev, digest), f"event {seq}")
        prev = digest
        if "signature" in event:
            holds = signed(key, event["signature"], "chain", seq, digest, event["signed_at"])
            require(holds, f"re-chained after event {proven}")
            proven = seq
    require(seal.get("checkpoint") == "file" and seal["through"] == seq == proven, "cut off")
    whole = hashlib.sha256(b"".join(line + b"\n" for line in lines)).hexdigest()
    require(signed(key, seal["signature"], "file", seq, whole, seal["time"]), "not as exported")
    print(f"verified through event {seq}")


if __name__ == "__main__":
    main(*sys.argv[1:])
