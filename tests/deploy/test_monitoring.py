"""Prometheus scrapes a real server, and answers the dashboard's queries."""

import json
import re
import shutil
import subprocess
from urllib.parse import urlencode

import pytest
from deployment import DEPLOY, Replica, edited, eventually, free_port, get, running
from programs import ROOT, TOY, load

import clqr

DASHBOARD = json.loads((DEPLOY / "grafana/clqr.json").read_text())
QUERIES = [target["expr"] for panel in DASHBOARD["panels"] for target in panel["targets"]]
ALERTS = {rule["alert"]: rule["expr"] for rule in load(DEPLOY / "prometheus/alerts.yml")["groups"][0]["rules"]}


@pytest.fixture(scope="module")
def server():
    """It has met all that the dashboard shows and the alerts look for."""
    with Replica("--store=memory") as replica, clqr.connect(replica.address) as client:
        for name, state in {"calm": [-4, -0.1], "lost": [9, 9]}.items():
            client.create_session(clqr.Plant.load(TOY).replace(name=name))
            with client.session(name, deadline=60) as session:
                session.step(state)
        client.create_session(clqr.Plant.load(ROOT / "examples/column.yaml"))
        with client.session("column", deadline=60) as session:
            for top in (96, 96.1):
                session.step(output=[top, 0.5], previous_input=[1.95, 1.71])
        with pytest.raises(clqr.Error):
            client.get_session("absent")
        yield replica


@pytest.fixture(scope="module")
def prometheus(server, tmp_path_factory):
    """A function that calls its API."""
    folder = tmp_path_factory.mktemp("prometheus")
    shutil.copy(DEPLOY / "prometheus/alerts.yml", folder)
    settings = folder / "prometheus.yml"
    settings.write_text(edited(DEPLOY / "prometheus/prometheus.yml", "clqr:9464", server.metrics_address))
    address = f"127.0.0.1:{free_port()}"

    def ask(what, **parameters):
        page = get(address, f"/api/v1/{what}?{urlencode(parameters)}")
        assert page, parameters
        return json.loads(page)["data"]

    flags = f"--config.file={settings}", f"--storage.tsdb.path={folder}/data", f"--web.listen-address={address}"
    with running("prometheus", *flags, "--log.level=warn"):
        eventually(lambda: get(address, "/-/ready"))
        eventually(lambda: ask("query", query="rate(clqr_solves_total[5m])")["result"])
        yield ask


def test_the_alerts_fire_when_they_should():
    subprocess.run(["promtool", "test", "rules", ROOT / "tests/deploy/alerts_test.yml"], check=True)
    cases = (ROOT / "tests/deploy/alerts_test.yml").read_text()
    assert [alert for alert in ALERTS if alert not in cases] == []


def test_the_metrics_follow_the_conventions(server):
    page = get(server.metrics_address, "/metrics")
    subprocess.run(["promtool", "check", "metrics"], input=page, text=True, check=True)


def test_every_metric_that_is_named_exists(prometheus):
    named = set(re.findall(r"\b(?:clqr|process)_\w+", json.dumps([DASHBOARD, ALERTS])))
    assert "clqr_solve_iterations_bucket" in named
    assert named - set(prometheus("label/__name__/values")) == set()


def test_every_status_that_is_named_exists(prometheus):
    choices = re.findall(r'status[=!~]+"([^"]+)"', " ".join([*QUERIES, *ALERTS.values()]))
    named = {status for choice in choices for status in choice.split("|")}
    assert named and named <= set(prometheus("label/status/values"))


def test_every_panel_has_data(prometheus):
    for query in QUERIES:
        filled = query.replace("$instance", ".*").replace("$__rate_interval", "5m")
        assert prometheus("query", query=filled)["result"], query


def test_prometheus_runs_the_alerts_and_sees_the_lost_plant(prometheus):
    def rules():
        return prometheus("rules")["groups"][0]["rules"]

    eventually(lambda: {rule["name"] for rule in rules() if rule["health"] == "ok"} == set(ALERTS))
    [alert] = eventually(lambda: [a for a in prometheus("alerts")["alerts"] if "session" in a["labels"]])
    assert alert["annotations"]["summary"] == "No input keeps the hard limits of lost."
