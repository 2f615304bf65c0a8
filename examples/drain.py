"""Draining a link moves its LSPs away make-before-break, then withdraws it (RFC 5817).

python examples/drain.py /tmp/metro/inventory.json
"""

from nms import Node, route

r1, r2, x1 = Node("r1"), Node("r2"), Node("x1")

state = r1.tunnel("blue", f"<destination>{r2.id}</destination><switching>lsc</switching>")
print("before:", route(state))

x1.edit("links", "<link><name>to-x2</name><drain>true</drain></link>")
x1.wait("links", "link[name='to-x2']/state[status='drained']")
print("after:", route(*r1.wait("tunnels", "tunnel[name='blue']/state[status='up']")))
print("probe", r1.probe("blue"))

x1.edit("links", "<link><name>to-x2</name><drain>false</drain></link>")
r1.delete("tunnel", "blue")
