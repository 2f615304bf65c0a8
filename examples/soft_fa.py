"""A soft FA is advertised as a TE link, and committed once it is used (RFC 6001 section 5.2).

python examples/soft_fa.py /tmp/metro/inventory.json
"""

from nms import Node

r1, r3, x2 = Node("r1"), Node("r3"), Node("x2")

r1.tunnel(
    "soft",
    f"""<destination>{r3.id}</destination>
    <switching>lsc</switching>
    <bidirectional>true</bidirectional>
    <pre-planned>true</pre-planned>
    <hierarchy><igp-instance>4294967295</igp-instance></hierarchy>""",
    until="pre-planned",
)
x2.wait("ted", "link[kind='soft-fa']")
print("advertised; cross-connects at x2:", x2.cross_connects())

r1.tunnel("gold", f"<destination>{r3.id}</destination><bandwidth>4000000000</bandwidth>")
print("in use; cross-connects at x2:", x2.cross_connects())
print("probe", r1.probe("gold"))

r1.delete("tunnel", "gold")
x2.wait("node", "not(fabrics/fabric/cross-connect)")
print("unused again; the FA-LSP is", *r1.wait("tunnels", "//status[. = 'pre-planned']/text()"))
r1.delete("tunnel", "soft")
