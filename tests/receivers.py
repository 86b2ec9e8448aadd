"""Loopback servers that record what they are sent."""

import email
import email.policy
import gzip
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple

from aiosmtpd.controller import Controller

from tests.servers import free_port


class Request(NamedTuple):
    path: str
    headers: dict
    body: bytes


class _Server(ThreadingHTTPServer):
    request_queue_size = 64


class HttpReceiver:
    """`script` takes a request and gives (status, text, headers)."""

    def __init__(self, script=lambda request: (204, "", {})):
        self.port, self.requests, self.script = free_port(), [], script
        self.url = f"http://127.0.0.1:{self.port}"

    def __enter__(self):
        receiver = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                body = self.rfile.read(length := int(self.headers.get("Content-Length", 0)))
                if len(body) < length:  # the sender was killed
                    return
                body = gzip.decompress(body) if self.headers["Content-Encoding"] else body
                receiver.requests.append(request := Request(self.path, dict(self.headers), body))
                status, text, headers = receiver.script(request)
                with suppress(ConnectionError):  # the sender may have given up on a slow script
                    self.send_response(status)
                    for name, value in headers.items():
                        self.send_header(name, value)
                    self.end_headers()
                    self.wfile.write(text.encode())

            def log_message(self, *_):
                pass

        self._server = _Server(("127.0.0.1", self.port), Handler)
        threading.Thread(target=self._server.serve_forever, args=[0.02], daemon=True).start()
        return self

    def __exit__(self, *error):
        self._server.shutdown()
        self._server.server_close()


class MailReceiver:
    def __init__(self):
        self.mails, port = [], free_port()
        self._controller = Controller(self, hostname="127.0.0.1", port=port, ready_timeout=30)
        self.url = f"mailto://127.0.0.1:{port}?from=gateway@example.org&to=duty@example.org"

    async def handle_RCPT(self, server, session, envelope, address, options):  # noqa: N802
        if address.startswith("gone@"):
            return "550 No such user"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):  # noqa: N802 - aiosmtpd's name
        self.mails.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"

    def __enter__(self):
        self._controller.start()
        return self

    def __exit__(self, *error):
        self._controller.stop()
