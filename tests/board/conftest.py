import http.client
import json
import shutil
import threading
import time
from urllib.parse import urlencode, urlsplit

import pytest

from duewise.board.server import Board
from duewise.files.settings import Settings


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("DUEWISE_BOARD_DIR", str(tmp_path / "home"))
    return tmp_path / "home"


class Client:
    """A board on a thread of its own, and requests to it."""

    def __init__(self, file=None, **options):
        self.board = Board(file, Settings.of(options), 0)
        self.board.plan_if_clear()
        address = urlsplit(self.board.address)
        self.port, self.token = address.port, address.query.removeprefix("token=")
        self._thread = threading.Thread(target=self.board.serve, daemon=True)
        self._thread.start()

    def close(self):
        self.board.shut_down()
        self._thread.join()

    def send(self, path, body=None, headers=None):
        headers = {"Cookie": f"duewise-{self.port}={self.token}"} if headers is None else headers
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=600)
        try:
            connection.request("GET" if body is None else "POST", path, body, headers)
            response = connection.getresponse()
            response.body = response.read()
            return response
        finally:
            connection.close()

    def status(self):
        return json.loads(self.send("/api/status").body)

    def ask(self, action, **fields):
        plan = self.status()["plan"]
        return json.loads(self.send(f"/api/{action}", json.dumps({"plan": plan and plan["key"]} | fields)).body)

    def drop(self, name, text, **more):
        return json.loads(self.send(f"/api/upload?{urlencode({'name': name} | more)}", text.encode()).body)

    def finished(self):
        while (status := self.status())["search"]:
            time.sleep(0.02)
        return status


@pytest.fixture
def start():
    """Starts boards, and closes them afterwards."""
    clients = []

    def start_one(file=None, **options):
        clients.append(Client(file, **options))
        return clients[-1]

    yield start_one
    for client in clients:
        client.close()


@pytest.fixture
def client(start):
    return start()


@pytest.fixture(scope="module")
def browser():
    if (
        chromium := next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    ) is None:
        pytest.skip("no Chromium on PATH")
    api = pytest.importorskip("playwright.sync_api")
    api.expect.set_options(timeout=600_000)  # a first run compiles
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def page(browser):
    """Afterwards it insists that no script failed, the policy blocked nothing, and nothing else was fetched."""
    context, faults = browser.new_context(viewport={"width": 1366, "height": 768}), []
    context.set_default_timeout(600_000)
    context.on("weberror", lambda error: faults.append(error.error))
    context.on("console", lambda message: "Failed to load resource" in message.text or faults.append(message.text))
    context.on("request", lambda request: "//127.0.0.1:" in request.url or faults.append(request.url))
    yield context.new_page()
    context.close()
    assert faults == []
