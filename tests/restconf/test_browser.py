"""Chromium against a lab. curl is the client of docs/how-to/restconf.md."""

import json

import pytest

from tests.cli.processes import until
from tests.restconf.lab import R2, TUNNELS
from tests.viewer.conftest import browser  # noqa: F401

PROVISION = """
const [tunnels, tunnel, done] = arguments;
const events = new EventSource("/restconf/streams/NETCONF/json");
events.onerror = () => done("the stream failed");
events.onopen = () => fetch(tunnels, {
    method: "POST",
    headers: {"Content-Type": "application/yang-data+json"},
    body: JSON.stringify({"gmpls-tunnels:tunnel": [tunnel]}),
}).then(reply => reply.status === 201 || done(reply.status));
events.onmessage = message => {
    const notification = JSON.parse(message.data)["ietf-restconf:notification"];
    const change = notification["gmpls-tunnels:tunnel-state-change"];
    if (change?.name === tunnel.name && change.status === "up") done(change.name);
};
"""
POST_A_FORM = """
const form = document.body.appendChild(document.createElement("form"));
Object.assign(form, {method: "POST", action: arguments[0]}).submit();
"""


@pytest.fixture
def chromium(browser):  # noqa: F811
    """Chromium takes authorities only from the user's own store."""
    browser.execute_cdp_cmd("Security.setIgnoreCertificateErrors", {"ignore": True})
    return browser


def shown(chromium):
    return json.loads(chromium.find_element("tag name", "pre").text)


def test_a_browser_shows_data_provisions_a_tunnel_and_hears_of_it(lab, chromium):
    chromium.get(lab.url.replace("//", f"//admin:{lab.password}@"))
    assert "ietf-restconf:restconf" in shown(chromium)
    chromium.get(f"{lab.url}/data/gmpls-node:node/name")
    assert shown(chromium) == {"gmpls-node:name": "r1"}
    tunnel = {"name": "<b>é</b>", "destination": R2}
    heard = chromium.execute_async_script(PROVISION, f"{lab.url}/{TUNNELS}", tunnel)
    assert heard == tunnel["name"]

    # The browser lends r1's log-in to a page of another origin, which is here that of r2.
    https, candidate = lab.https(), f"ds/ietf-datastores:candidate/{TUNNELS[5:]}/tunnel=lost/mtu"
    assert https("PUT", candidate, {"gmpls-tunnels:mtu": 1400}).status == 201
    chromium.get(lab.nodes["r2"]["restconf"].replace("//", f"//admin:{lab.password}@"))
    chromium.execute_script(POST_A_FORM, f"{lab.url}/operations/ietf-netconf:commit")
    until(lambda: chromium.current_url.endswith(":commit"))
    assert https("GET", f"{TUNNELS}/tunnel=lost?content=config").body.count(b"mtu") == 0
    assert https("POST", "operations/ietf-netconf:discard-changes").status == 204
