"""The page, in Chromium."""

import json
import re
import shutil
import signal
import urllib.request

import pytest
from playwright.sync_api import expect, sync_playwright
from rig import PLANT, on

NAME = "<img src=x onerror=\"document.title='run'\">, °C"

expect.set_options(timeout=60_000)


@pytest.fixture
def page():
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=quiet)
        page = browser.new_page()
        faults = []
        page.on("pageerror", lambda fault: faults.append(fault))
        yield page
        browser.close()
        assert not faults


def test_it_shows_the_mode_the_variables_and_the_events_and_says_when_it_is_stale(page, plc, keys, start):
    keys["outputs"][NAME] = keys["outputs"].pop("heat")
    plant = PLANT | {"name": NAME, "names": {"input": ["pump", "steam"], "output": ["level", NAME]}}
    bridge = start(plant, page=0, speed=0.5)
    url, requested = bridge.says("the page is at "), []
    page.on("request", lambda request: requested.append(request))
    page.goto(url)
    expect(page.locator("#mode")).to_have_text("STANDING BY")
    expect(page.locator(".name")).to_have_text(["level", NAME, "pump", "steam"])
    expect(page.locator("h1")).to_have_text(NAME)

    plc.set(**{"level.SP": 25, "pump.Max": 54, "steam.Remote": 0})
    plc.enable()
    level, _, pump, steam = page.locator("article").all()
    expect(page.locator("#mode")).to_have_text("IN CONTROL")
    expect(level.locator("dl")).to_contain_text("Setpoint25")
    expect(pump.locator("dl")).to_contain_text("Target54Max54Min0")
    expect(steam.locator(".chips")).to_have_text("goodmanual")
    for curve in "measured", "planned":
        expect(level.locator(f"path.{curve}")).to_have_attribute("d", re.compile(r"(L[\d.]+,[\d.]+){3}"))

    plc.override("heat.PV", 7, "BadSensorFailure")
    expect(page.locator("#mode")).to_have_text("SHED")
    expect(page.locator("#reason")).to_contain_text(NAME)
    expect(page.locator("article.bad .fault")).to_have_text("BadSensorFailure")
    expect(page.locator("#events li").first).to_contain_text("mode shed")
    assert page.locator("img").count() == 0

    expect(page.locator("#stale")).to_be_hidden()
    bridge.process.send_signal(signal.SIGSTOP)
    expect(page.locator("#stale")).to_contain_text("The bridge has not answered")
    expect(page.locator("#stale")).to_be_visible()
    bridge.process.send_signal(signal.SIGCONT)
    expect(page.locator("#stale")).to_be_hidden()
    assert all(request.url.startswith(url) and request.method == "GET" for request in requested)


@on("modbus")
def test_it_takes_no_orders_and_answers_no_other_name(start):
    url = start(page=0).says("the page is at ")
    fetch = urllib.request.build_opener(urllib.request.ProxyHandler({})).open
    assert url.startswith("http://127.0.0.1:") and json.load(fetch(f"{url}state.json"))["mode"] == "standby"
    for request, code in (
        (urllib.request.Request(url, method="POST"), 405),
        (urllib.request.Request(f"{url}state.json", headers={"Host": "rebound.example"}), 403),
        (f"{url}state.json?since=x", 400),
    ):
        with pytest.raises(urllib.error.HTTPError, match=str(code)):
            fetch(request)
