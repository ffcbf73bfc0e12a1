"""Serves the player, fed from a running controller. Nothing that a browser sends reaches the controller."""

import ipaddress
import secrets
import socket
import socketserver
import threading
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from urllib.parse import parse_qs, urlsplit

import msgspec

from controller.errors import InputError
from controller.runtime.loop import Cycle
from hil.report.player import FORMAT_VERSION
from hil.report.snapshots import Snapshot

_KEPT_SNAPSHOTS, _KEPT_EVENTS = 1200, 2000  # a page that opens gets about the last minute
_POLICY = (
    "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data:; "
    "connect-src 'self'; frame-ancestors 'none'"
)


class Feed:
    """The latest snapshots and events, numbered so that a page can ask for what it lacks."""

    def __init__(self) -> None:
        self.run = secrets.token_hex(8)
        """Tells a page that the monitor has been restarted."""
        self._lock = threading.Lock()
        self._next = 0
        self._snapshots: deque[tuple[int, bytes]] = deque(maxlen=_KEPT_SNAPSHOTS)
        self._events: deque[tuple[int, bytes]] = deque(maxlen=_KEPT_EVENTS)

    def add(self, snapshot: Snapshot) -> None:
        self._keep(self._snapshots, snapshot)

    def note(self, cycle: Cycle) -> None:
        for event in cycle.events:
            self._keep(self._events, event.to_json())

    def since(self, number: int) -> bytes:
        with self._lock:
            kept = {"snapshots": list(self._snapshots), "events": list(self._events)}
            head = {"schema": FORMAT_VERSION, "run": self.run, "next": self._next}
        news = {name: [msgspec.Raw(item) for n, item in items if n >= number] for name, items in kept.items()}
        return msgspec.json.encode(head | news)

    def _keep(self, items: deque[tuple[int, bytes]], item: object) -> None:
        encoded = msgspec.json.encode(item)
        with self._lock:
            items.append((self._next, encoded))
            self._next += 1


class _Server(socketserver.ThreadingTCPServer):
    daemon_threads = True
    allow_reuse_address = not hasattr(socket, "SO_EXCLUSIVEADDRUSE")  # on Windows it would share a busy port

    def __init__(self, host: str, port: int, page: str, feed: Feed, names: Sequence[str]) -> None:
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        self.page, self.feed = page.encode(), feed
        self.names = {name.lower() for name in ("localhost", host, *names)}
        super().__init__((host, port), _Handler)

    def handle_error(self, request: object, client_address: object) -> None:
        """A browser that leaves in mid-answer is not worth a traceback."""


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    protocol_version = "HTTP/1.1"
    timeout = 10
    disable_nagle_algorithm = True

    def do_GET(self) -> None:
        target = urlsplit(self.path)
        after = parse_qs(target.query).get("after", ["0"])[0]
        if not self._is_for_us():
            self.send_error(
                HTTPStatus.FORBIDDEN, explain="Use the address, or pass --allow-host with this name"
            )
        elif target.path == "/":
            self._answer("text/html; charset=utf-8", self.server.page)
        elif target.path == "/live" and after.isdecimal() and len(after) < 20:
            self._answer("application/json", self.server.feed.since(int(after)))
        else:
            self.send_error(HTTPStatus.NOT_FOUND)

    def log_message(self, format: str, *args: object) -> None:
        pass

    def _is_for_us(self) -> bool:
        """A web page elsewhere can point a name of its own at this machine, but cannot pose as an address."""
        try:
            name = urlsplit(f"//{self.headers.get('Host', '')}").hostname or ""
            return name in self.server.names or bool(ipaddress.ip_address(name))
        except ValueError:
            return False

    def _answer(self, kind: str, body: bytes) -> None:
        self.send_response(HTTPStatus.OK)
        self.send_header("Content-Type", kind)
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Cache-Control", "no-store")
        self.send_header("X-Content-Type-Options", "nosniff")
        self.send_header("Content-Security-Policy", _POLICY)
        self.end_headers()
        self.wfile.write(body)


@contextmanager
def serving(page: str, feed: Feed, host: str, port: int, names: Sequence[str] = ()) -> Iterator[str]:
    """Gives the page's address. `names` are the host names that browsers may use beside `host`."""
    try:
        server = _Server(host, port, page, feed, names)
    except (OSError, OverflowError, UnicodeError) as error:
        raise InputError(
            f"cannot serve on {host}, port {port}: {error}. Check --host, or pass --port 0 for any free port."
        ) from error
    with server:
        threading.Thread(target=server.serve_forever, args=(0.1,), name="monitor", daemon=True).start()
        try:
            yield f"http://{f'[{host}]' if ':' in host else host}:{server.server_address[1]}/"
        finally:
            server.shutdown()
