import json
import socket

import pytest

from duewise.files import limits

ORDERS = "id,duration,due\nA,2,2\nB,3,5\n"


@pytest.mark.parametrize("path", ["/", "/main.js", "/chart/chart.js", "/api/status", "/api/export/plan.csv", "/none"])
def test_every_request_needs_the_token(client, path):
    for query, headers in [
        ("", {}),
        ("?token=x", {}),
        ("?token=%C3%A9", {}),
        ("", {"Cookie": f"duewise-{client.port}="}),
    ]:
        response = client.send(path + query, headers=headers)
        assert (response.status, response.getheader("Set-Cookie")) == (403, None)
    assert client.send("/api/choose", '{"what": "clear"}', headers={}).status == 403


def test_the_address_sets_a_cookie_that_scripts_cannot_read(client):
    response = client.send(f"/?token={client.token}", headers={})
    cookie, *attributes = response.getheader("Set-Cookie").split("; ")
    assert {"HttpOnly", "SameSite=Strict"} <= set(attributes)
    assert client.send("/api/status", headers={"Cookie": cookie}).status == 200
    policy = response.getheader("Content-Security-Policy")
    assert "default-src 'none'" in policy
    assert "unsafe" not in policy


@pytest.mark.parametrize(
    "header",
    [{"Host": "example.test"}, {"Host": "127.0.0.1:1"}, {"Origin": "http://example.test"}, {"Origin": "null"}],
)
def test_other_hosts_and_origins_are_refused_even_with_the_token(client, header):
    assert client.send(f"/api/status?token={client.token}", headers=header).status == 403


def test_a_page_on_another_port_cannot_use_the_cookie(client):
    headers = {"Cookie": f"duewise-{client.port}={client.token}", "Sec-Fetch-Site": "same-site"}
    assert client.send("/api/status", headers=headers).status == 403


def test_it_listens_on_loopback_only(client):
    assert client.board.socket.getsockname()[0] == "127.0.0.1"


@pytest.mark.parametrize("path", ["/../app.py", "/chart/../data.py", "/%2e%2e/app.py", "/api/export/..%2fstate.json"])
def test_only_the_pages_own_files_are_served(client, path):
    assert client.send(path).status == 404


@pytest.mark.parametrize("name", ["../../out.csv", "..\\..\\out.csv", "{folder}/out.csv", "..", "a\0b", "x" * 999])
def test_an_uploads_name_is_no_path(client, home, tmp_path, name):
    assert client.drop(name.format(folder=tmp_path), ORDERS) == {"told": None}
    (stored,) = [path for path in tmp_path.rglob("*") if path.is_file() and path.read_text() == ORDERS]
    assert stored.relative_to(home).parts[1] == "files"
    assert client.ask("opening")["ready"] == {"orders": 2, "steps": 2, "stops": 0}


@pytest.mark.parametrize("option", ["setups", "routings", "calendar", "machines", "settings", "output"])
def test_no_option_names_a_file(client, tmp_path, option):
    answer = client.ask("choose", what="options", options={option: str(tmp_path / "setups.csv")})
    assert "cannot be set" in answer["error"]
    forged = client.ask("choose", what="answer", options=[[option, str(tmp_path / "setups.csv"), None]])
    assert "error" in forged
    assert client.ask("opening")["options"] == {}


def test_the_paths_in_uploaded_settings_are_neither_read_nor_written(client, tmp_path):
    (tmp_path / "mine.csv").write_text("from,to,time\n*,*,100\n")
    paths = {"setups": tmp_path / "mine.csv", "machines": tmp_path / "mine.csv", "output": tmp_path / "out.csv"}
    client.drop("orders.csv", ORDERS)
    told = client.drop("s.toml", "unit = 'days'\n" + "".join(f"{key} = '{path}'\n" for key, path in paths.items()))
    assert "mine.csv" in told["told"]
    assert client.ask("opening")["options"] == {"unit": "days"}
    client.ask("keep-sequence")
    assert client.status()["plan"]["cost"] == 0
    assert not paths["output"].exists()


@pytest.mark.parametrize("framing", [b"Content-Length: 5000\r\n\r\n", b"Transfer-Encoding: chunked\r\n\r\n7d0\r\n"])
def test_a_large_upload_is_refused_before_it_has_all_arrived(client, home, monkeypatch, framing):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 1000)
    head = f"POST /api/upload?name=big.csv&token={client.token} HTTP/1.1\r\nHost: 127.0.0.1:{client.port}\r\n"
    with socket.create_connection(("127.0.0.1", client.port), timeout=60) as connection:
        connection.sendall(head.encode() + framing + b"x" * 1500)
        assert connection.recv(12) == b"HTTP/1.1 413"
    assert list(home.rglob("big.csv")) == []


@pytest.mark.parametrize(
    "body",
    ["", "[", "[]", '{"what": 3}', '{"what": "options", "options": {"unit": []}}', '{"what": "remove", "kind": "x"}'],
)
def test_a_malformed_request_gets_a_message(client, body):
    response = client.send("/api/choose", body)
    assert response.status == 200
    assert json.loads(response.body)["error"]
