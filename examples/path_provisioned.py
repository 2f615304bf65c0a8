"""A path-provisioned LSP holds its route alone (RFC 6001 section 5.2.2).

python examples/path_provisioned.py /tmp/metro/inventory.json
"""

from nms import Node, route

r1, r2, x1 = Node("r1"), Node("r2"), Node("x1")
TAKEN = "link[name='to-x2']/state/component/label[direction='out'][value != 0]"

r1.edit(
    "tunnels",
    f"""<tunnel>
      <name>reserve</name>
      <destination>{r2.id}</destination>
      <switching>lsc</switching>
      <path-provisioned>true</path-provisioned>
    </tunnel>""",
)
(state,) = r1.wait("tunnels", "tunnel[name='reserve']/state[status='up' or status='pre-planned']")
print(f"route {route(state)}; wavelengths taken from x1 to x2:", len(x1.get("links", TAKEN)))

r1.tunnel("reserve", "<path-provisioned>false</path-provisioned>")
r1.wait("tunnels", "tunnel[name='reserve']/state[committed='true']")
print("committed; wavelengths taken from x1 to x2:", len(x1.get("links", TAKEN)))
print("probe", r1.probe("reserve"))
r1.delete("tunnel", "reserve")
