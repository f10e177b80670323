"""The app in a thread, and a client for its routes."""

import socket
from contextlib import closing, contextmanager
from threading import Thread

import requests

from ihrrp_jax.app.access import Access
from ihrrp_jax.app.office import Office, key_of
from ihrrp_jax.app.serving import server_for
from tests.project.firm import MONDAY


class Client(requests.Session):
    """It has the token. Paths that begin with ~ are within the project in `file`."""

    def __init__(self, address, file=None):
        super().__init__()
        self.address, self.key, self.trust_env = address, file and key_of(file), False
        self.root, _, self.token = address.replace("/?token=", " ").rstrip("/").partition(" ")
        self.headers["Authorization"] = f"Bearer {self.token}"

    def request(self, method, url, **options):
        path = url.replace("~", f"/api/projects/{self.key}")
        return super().request(method, self.root + path, **options)

    def data(self, path, **parameters):
        (response := self.get(path, params=parameters)).raise_for_status()
        return response.json()

    def task(self, path, body):
        """A task's status once it has ended."""
        (response := self.post(path, json=body)).raise_for_status()
        task = response.json()
        while task["state"] == "running":
            task = self.data(f"/api/tasks/{task['id']}", wait=1)
        return task

    def propose(self, kind, version=None, **fields):
        version = version or self.data("~")["version"]
        return self.task("~/changes", {"version": version, "change": {"kind": kind, **fields}})

    def accept(self, task, **body):
        assert task["state"] == "done", task
        return self.post(f"/api/tasks/{task['id']}/accept", json=body)

    def create(self, body):
        """Make a project, and go on with it."""
        self.key = self.accept(self.task("/api/projects", body)).json()["key"]

    def upload(self, name, content, kind="table"):
        response = self.post("/api/uploads", params={"name": name, "kind": kind}, data=content)
        return response.json()["id"]


@contextmanager
def running(folder, file=None, *, password=None, host="127.0.0.1", port=0, public_url=None, **run):
    """Whatever `host` it believes in, it only listens on this machine."""
    office = Office(folder, file, **{"today": str(MONDAY), "iterations": 200} | run)
    access = Access(host, password, public_url)
    with closing(office), socket.create_server(("127.0.0.1", port)) as listener:
        port = listener.getsockname()[1]
        server = server_for(office, access, port)
        (thread := Thread(target=server.run, args=([listener],), daemon=True)).start()
        with Client(f"http://127.0.0.1:{port}/?token={access.token}", file) as client:
            client.office = office
            try:
                yield client
            finally:
                client.close()
                server.should_exit = server.force_exit = True
                thread.join()
