"""Ask a router for a packet tunnel across the optical core, with nothing but ncclient.

gmplsd lab up examples/metro.yaml --dir /tmp/metro
python examples/tunnel.py /tmp/metro/inventory.json
"""

import json
import sys
from pathlib import Path

from ncclient import manager
from ncclient.xml_ import to_ele

TUNNELS = 'xmlns="urn:gmplsd:yang:gmpls-tunnels"'
NC = 'xmlns:nc="urn:ietf:params:xml:ns:netconf:base:1.0"'

nodes = json.loads(Path(sys.argv[1]).read_text())["nodes"]
names = {node["router-id"]: name for name, node in nodes.items()}
login = {key: nodes["r1"][key] for key in ("host", "port", "username", "password")}
host_key = nodes["r1"]["host-key"].split()[1]

with manager.connect(**login, hostkey_b64=host_key, allow_agent=False, look_for_keys=False) as r1:
    r1.create_subscription(("subtree", f"<tunnel-state-change {TUNNELS}/>"))
    r1.edit_config(
        target="running",
        config=f"""<config><tunnels {TUNNELS}><tunnel>
          <name>gold</name>
          <destination>{nodes["r3"]["router-id"]}</destination>
          <bandwidth>4000000000</bandwidth>
        </tunnel></tunnels></config>""",
    )

    # <ok/> said only that the intent is stored. Notifications tell what becomes of it.
    status = None
    while status != "up":
        event = r1.take_notification(timeout=30) or sys.exit("gold did not come up")
        status = event.notification_ele.findtext(".//{*}status")
        print("gold is", status, event.notification_ele.findtext(".//{*}text", ""))

    for hop in r1.get(("subtree", f"<tunnels {TUNNELS}/>")).data_ele.iter("{*}hop"):
        layers = " over ".join(layer.text for layer in hop.iter("{*}layer"))
        print("reaches", names[hop.findtext("{*}node")], "as", layers)

    probe = r1.dispatch(to_ele(f"<probe-tunnel {TUNNELS}><name>gold</name></probe-tunnel>"))
    print("probe delivered:", to_ele(probe.xml).findtext("{*}delivered"))

    node = r1.get(("subtree", '<node xmlns="urn:gmplsd:yang:gmpls-node"/>')).data_ele
    left = node.findtext(".//{*}pool/{*}available[{*}priority='7']/{*}bandwidth")
    print(f"r1 can terminate {int(left) / 1e9:g}G more")

    r1.edit_config(
        target="running",
        config=f"""<config><tunnels {TUNNELS}>
          <tunnel {NC} nc:operation="delete"><name>gold</name></tunnel>
        </tunnels></config>""",
    )
