"""OSRM's own server, and stand-ins. All listen on the loopback interface only."""

import shutil
import socket
import subprocess
import tempfile
import threading
import time
from contextlib import contextmanager, suppress
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import requests


@cache
def stock_graph(town, profile):
    """The folder of a graph as others build it, with OSRM's unchanged profile."""
    import osrm

    home, folder = Path(osrm.__file__).parent, Path(tempfile.mkdtemp(dir=town.parent))
    shutil.copytree(home / "share" / "profiles", folder / "profiles")
    shutil.copyfile(town, folder / "map.osm")
    for program, *options in (
        ["osrm-extract", "map.osm", "-p", f"profiles/{profile}.lua", "--small-component-size=100"],
        ["osrm-contract", "map.osrm"],
    ):
        subprocess.run([home / "bin" / program, *options], cwd=folder, check=True)
    return folder


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


@contextmanager
def osrm_server(town, *, profile="car", port=None, limit=10):
    import osrm

    port, folder = port or free_port(), stock_graph(town, profile)
    program = Path(osrm.__file__).parent / "bin" / "osrm-routed"
    options = ["--ip=127.0.0.1", f"--port={port}", f"--max-table-size={limit}", "--verbosity=NONE"]
    with subprocess.Popen([program, "map.osrm", *options], cwd=folder) as process:
        try:
            while process.poll() is None:
                with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
                    break
                time.sleep(0.02)
            yield f"http://127.0.0.1:{port}"
        finally:
            process.kill()


@contextmanager
def stand_in(answer):
    """A server whose status, headers and body come from `answer(path, count)`, and its log."""
    log = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            log.append((self.path, self.headers))
            status, headers, body = answer(self.path, len(log))
            with suppress(OSError):
                self.send_response(status)
                for name, value in headers.items():
                    self.send_header(name, value)
                self.end_headers()
                self.wfile.write(body)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}", log
        finally:
            server.shutdown()


def passed_on(url, path):
    with requests.Session() as session:
        session.trust_env = False
        reply = session.get(
            url + path.replace("/osrm/", "/").replace("&key=secret", ""), timeout=30
        )
    return reply.status_code, {}, reply.content
