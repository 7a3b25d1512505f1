"""Real peers for the tests of notices. Each prints one JSON object a line.

peers.py smtp PORT plain|starttls|tls [CERTIFICATE KEY]   an aiosmtpd server, until stdin closes
peers.py verify SECRET                                    checks the calls on stdin
"""

import asyncio
import email
import email.policy
import json
import ssl
import sys
from typing import Any

from aiosmtpd.smtp import SMTP, AuthResult, Envelope, LoginPassword, Session
from standardwebhooks.webhooks import Webhook, WebhookVerificationError


def say(value: object) -> None:
    print(json.dumps(value), flush=True)


class Inbox:
    async def handle_RCPT(
        self, server: SMTP, session: Session, envelope: Envelope, address: str, options: list[str]
    ) -> str:
        if address.startswith("refused"):
            return f"550 No mailbox for {address}"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server: SMTP, session: Session, envelope: Envelope) -> str:
        message = email.message_from_bytes(
            envelope.original_content or b"", policy=email.policy.default
        )
        transport = server.transport
        say(
            {
                "to": envelope.rcpt_tos,
                "headers": {name.lower(): str(value) for name, value in message.items()},
                "body": message.get_content(),
                "encrypted": bool(transport and transport.get_extra_info("ssl_object")),
                "signed_in": bool(session.authenticated),
            }
        )
        return "250 OK"


def check_login(
    server: SMTP, session: Session, envelope: Envelope, mechanism: str, login: Any
) -> AuthResult:
    return AuthResult(success=login == LoginPassword(b"mailer", b"sample p@ss"), handled=False)


async def serve(port: int, mode: str, files: list[str]) -> None:
    context = None
    if files:
        context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
        context.load_cert_chain(files[0], files[1])

    def connection() -> SMTP:
        return SMTP(
            Inbox(),
            hostname="localhost",
            tls_context=context if mode == "starttls" else None,
            authenticator=check_login,
            auth_require_tls=mode == "starttls",
        )

    loop = asyncio.get_running_loop()
    server = await loop.create_server(
        connection, "127.0.0.1", port, ssl=context if mode == "tls" else None
    )
    say({"port": server.sockets[0].getsockname()[1]})
    while await loop.run_in_executor(None, sys.stdin.readline):
        say({"mark": True})


def verify(secret: str) -> None:
    for line in sys.stdin:
        call = json.loads(line)
        try:
            Webhook(secret).verify(call["body"], call["headers"])
            say(True)
        except WebhookVerificationError:
            say(False)


if sys.argv[1] == "smtp":
    asyncio.run(serve(int(sys.argv[2]), sys.argv[3], sys.argv[4:]))
else:
    verify(sys.argv[2])
