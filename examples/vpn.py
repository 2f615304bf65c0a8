"""Two VPNs signal to the same address across one core, and each reaches its own (RFC 4208).

gmplsd lab up examples/overlay.yaml --dir /tmp/overlay
python examples/vpn.py /tmp/overlay/inventory.json
"""

from nms import Node, element, plain

for vpn in ("red", "blue"):
    edge = Node(f"{vpn}-a")
    edge.tunnel(vpn, "<destination>198.51.100.2</destination><bandwidth>1000000000</bandwidth>")
    print(f"{vpn}-a knows {len(edge.get('ted', 'link'))} TE links; probe", edge.probe(vpn))

for vpn in ("red", "blue"):
    lsps = Node(f"{vpn}-b").session.get(("subtree", element("tunnels", "lsps"))).data_ele
    print(f"{vpn}-b is the egress of:", *plain(lsps).xpath("lsps/lsp/name/text()"))

for vpn in ("red", "blue"):
    Node(f"{vpn}-a").delete("tunnel", vpn)
