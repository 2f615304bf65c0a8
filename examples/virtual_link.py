"""A Call forms a virtual TE link, and its first user makes it real (RFC 6001 section 5.1).

python examples/virtual_link.py /tmp/metro/inventory.json
"""

from nms import Node

r1, r3, x2 = Node("r1"), Node("r3"), Node("x2")

r1.edit("calls", f"<call><name>express</name><destination>{r3.id}</destination></call>")
x2.wait("ted", "count(link[kind='virtual']) = 2")
print("both ends advertise the link; cross-connects at x2:", x2.cross_connects())

r1.tunnel("gold", f"<destination>{r3.id}</destination><bandwidth>4000000000</bandwidth>")
print("LSPs on the link:", *r1.get("links", "dynamic-link[tunnel='express']/lsp-count/text()"))
print("x2 switches a wavelength:", x2.cross_connects() > 0)
print("probe", r1.probe("gold"))
r1.delete("tunnel", "gold")

r1.edit("calls", "<call><name>express</name><inheritance>false</inheritance></call>")
x2.wait("ted", "not(link[kind='virtual'])")
print("with no inheritance the link is hidden; the Call is", *r1.get("calls", "//status/text()"))
r1.delete("call", "express")
