"""Against a server on loopback, which stands for both GitHub and pip's index. Its files are made up."""

import hashlib
import io
import json
import os
import re
import threading
import zipfile
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pandas as pd
import pytest

from missdag_experiments.commands import fetch
from missdag_experiments.data.outside import downloads
from missdag_experiments.data.outside.source import SACHS_EDGES
from missdag_experiments.data.outside.sources import SOURCES

WHEEL = "pgmpy-1.0.0-py3-none-any.whl"
YACHT = "tiers-yacht-hydrodynamics"
SACHS = pd.DataFrame(
    np.random.default_rng(0).integers(10, 900, (853, 11)), columns=np.unique(pd.read_csv(SACHS_EDGES))
)


def made_up(name):
    if name in ("conditions/cd3cd28.csv", "sachs_observational.csv"):
        return SACHS.astype(int if "/" in name else float).to_csv(index=False, lineterminator="\n").encode()
    if name == "ecoli70.json":
        cpds = {f"n{j}": {"coefficients": {"n0": 1} if j else {}, "variance": 1} for j in range(46)}
        return json.dumps({"nodes": [*cpds], "arcs": [["n0", n] for n in [*cpds][1:]], "cpds": cpds}).encode()
    return name.encode() * 100


def index_with_wheel(package, version, files):
    name, about, wheel = (
        f"{package}-{version}-py3-none-any.whl",
        f"{package}-{version}.dist-info",
        io.BytesIO(),
    )
    with zipfile.ZipFile(wheel, "w") as archive:
        archive.writestr(f"{about}/METADATA", f"Metadata-Version: 2.1\nName: {package}\nVersion: {version}\n")
        archive.writestr(f"{about}/WHEEL", "Wheel-Version: 1.0\nTag: py3-none-any\n")
        for path, contents in files.items():
            archive.writestr(path, contents)
    return {f"/simple/{package}/": f'<a href="/{name}">{name}</a>'.encode(), f"/{name}": wheel.getvalue()}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(path := unquote(self.path))
        body = self.server.files.get(path)
        fault = next((fault for end, fault in self.server.faults.items() if path.endswith(end)), None)
        if body is None or fault == "absent":
            return self.send_error(404)
        self.send_response(200)
        self.send_header("Content-Type", "text/html")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write({"wrong": body[::-1], "cut": body[:20], None: body}[fault])

    def log_message(self, *arguments):
        pass


@pytest.fixture
def server(monkeypatch):
    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    server.files, server.faults, server.asked = {}, {}, []
    catalogue, wheels = downloads.origins(), {}
    for origin in catalogue.values():
        for name, file in origin.files.items():
            origin.files[name] = replace(file, sha256=hashlib.sha256(made_up(name)).hexdigest())
            server.files[f"/{file.place}/{file.path}"] = made_up(name)
            if file.route == "wheel":
                wheels.setdefault(file.place, {})[file.path] = made_up(name)
    for place, files in wheels.items():
        server.files |= index_with_wheel(*place.split("=="), files)

    address = f"http://127.0.0.1:{server.server_port}"
    for name in [name for name in os.environ if name.startswith("PIP_") or name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    for name, value in {
        "CONFIG_FILE": os.devnull,
        "INDEX_URL": f"{address}/simple",
        "NO_CACHE_DIR": "1",
    }.items():
        monkeypatch.setenv(f"PIP_{name}", value)
    monkeypatch.setattr(fetch, "GITHUB", address)
    monkeypatch.setattr(fetch, "origins", lambda: catalogue)
    monkeypatch.setattr("pooch.core.time", type("Instant", (), {"sleep": staticmethod(lambda seconds: None)}))
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    yield server
    server.shutdown()
    server.server_close()


def files_in(folder):
    return sorted(path.name for path in Path(folder).rglob("*") if path.is_file())


def test_every_built_in_file_has_an_origin_but_dream4s():
    catalogue = downloads.origins()
    for name, source in SOURCES.items():
        lacking = set(source.files) - {SACHS_EDGES.name, *catalogue[source.folder].files}
        assert bool(lacking) == name.startswith("dream4")


def test_run_downloads_nothing_and_finds_what_was_fetched_with_no_flag(bench, server, cache):
    bench.spec(["empty"], graph=["sachs", "ecoli70"], nodes=None, samples=None)
    assert "missdag-bench fetch" in bench("run trial.toml") and not server.asked and not cache.exists()
    output = bench("fetch")
    assert output.count("Credit: ") == output.count("Licence: ") == 7 and "[63/63]" in output
    assert "DREAM4 needs an account" in output and server.asked.count(f"/{WHEEL}") == 1
    bench("run trial.toml")
    assert [row["shd"] for row in bench.rows()] == ["45", "17"]
    server.asked.clear()
    assert bench("fetch").count("already here") == 63 and not server.asked


@pytest.mark.parametrize(
    ("fault", "cause"),
    [("wrong", "wrong checksum"), ("cut", "(No whole answer|wrong checksum)"), ("absent", "answered 404")],
)
def test_a_failure_leaves_no_file_and_the_next_try_gets_only_the_rest(bench, server, cache, fault, cause):
    server.faults["continuous.txt"] = fault
    output = bench(f"fetch {YACHT}", status=1)
    assert re.search(cause, output) and "Got 1 of 2" in output
    assert files_in(cache) == ["yacht-hydrodynamics.knowledge.txt"]
    server.faults, server.asked = {}, []
    bench(f"fetch {YACHT}")
    assert len(files_in(cache)) == 2 and len(server.asked) == 1


def test_a_damaged_file_is_replaced_in_the_cache_but_not_in_a_users_folder(bench, server, cache):
    for folder in (cache, Path("mine")):
        (folder / "tiers").mkdir(parents=True)
        (folder / "tiers/yacht-hydrodynamics.txt").write_text("edited")
    bench(f"fetch {YACHT}")
    assert (cache / "tiers/yacht-hydrodynamics.txt").read_bytes() == made_up("yacht-hydrodynamics.txt")
    assert "in the way" in bench(f"fetch {YACHT} --data-dir mine", status=1)
    assert Path("mine/tiers/yacht-hydrodynamics.txt").read_text() == "edited" and len(files_in("mine")) == 2


def test_a_server_that_keeps_failing_is_left_alone_and_pips_failure_is_told(
    bench, server, cache, monkeypatch
):
    def hang_up(handler):
        server.asked.append(handler.path)

    monkeypatch.setattr(Handler, "do_GET", hang_up)
    output = bench("fetch", status=1)
    assert "Check the connection" in output and "pip could not download pgmpy==1.0.0" in output
    assert len(set(server.asked)) == 5 and not files_in(cache)


def test_bad_input_is_refused_before_any_download(bench, server):
    assert "Did you mean 'alarm'" in bench("fetch sachs alram", status=2)
    assert "not a web address" in bench("fetch --mirror nowhere", status=2) and not server.asked
