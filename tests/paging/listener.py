"""An HTTP receiver on loopback that records what it is sent, and answers as it is told to."""

import json
import socket
import threading
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from email.message import Message
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


@dataclass
class Request:
    path: str
    headers: Message
    body: object
    status: int


class Listener(ThreadingHTTPServer):
    def __init__(self, tls=None):
        super().__init__(("127.0.0.1", 0), _Handler)
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=True)
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self.server_port}"
        self.requests = []
        self.status = 200
        """A status, or a function from the body to one."""
        self.headers = {}

    @property
    def accepted(self):
        return [request.body for request in self.requests if request.status < 300]

    @property
    def heard(self):
        """What a generic webhook was told."""
        return [(body["incident"], body["status"]) for body in self.accepted]


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = json.loads(self.rfile.read(int(self.headers.get("Content-Length", 0))) or "null")
        status = self.server.status(body) if callable(self.server.status) else self.server.status
        self.server.requests.append(Request(self.path, self.headers, body, status))
        with suppress(OSError):
            self.send_response(status)
            for name, value in self.server.headers.items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(f"About {self.path}".encode())

    do_GET = do_POST

    def log_message(self, *args):
        pass


@contextmanager
def listening(tls=None):
    with Listener(tls) as listener:
        threading.Thread(target=listener.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield listener
        finally:
            listener.shutdown()


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def eventually(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"not true after {seconds} s"
        time.sleep(0.05)
    return result
