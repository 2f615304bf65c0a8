"""The ingress says what kind of link an LSP is to form (RFC 6107).

python examples/hierarchy.py /tmp/metro/inventory.json
"""

from nms import Node

r1, r2, x3 = Node("r1"), Node("r2"), Node("x3")


def form_link(name, actions, more="", until="up"):
    return r1.tunnel(
        name,
        f"""<destination>{r2.id}</destination>
        <switching>lsc</switching>
        <bidirectional>true</bidirectional>
        <hierarchy>
          <igp-instance>4294967295</igp-instance>
          <actions>{actions}</actions>{more}
        </hierarchy>""",
        until,
    )


form_link("hidden", "<private>true</private>")
print("private: r2 has it, advertised", *r2.wait("links", "dynamic-link/advertised/text()"))
r1.delete("tunnel", "hidden")

form_link("adjacent", "<routing-adjacency>true</routing-adjacency>")
state = r1.wait("node", f"ospf/neighbor[router-id='{r2.id}']/state[. = 'full']/text()")
print("routing adjacency: OSPF across the LSP is", *state)
r1.delete("tunnel", "adjacent")

for name in ("first", "second"):
    form_link(name, "<bundle>true</bundle>", "<interface-id>100</interface-id>")
x3.wait("ted", f"link[local-node='{r1.id}'][local-id=100][max-bandwidth=20000000000]")
print("bundle: two wavelengths are one TE link of 20G")
r1.delete("tunnel", "first", "second")

# The egress decides which actions it allows.
r2.edit("node", "<policy><hierarchy><stitching>false</stitching></hierarchy></policy>")
error = form_link("segment", "<stitching>true</stitching>", until="failed").find("error")
print("stitching: error {}/{}: {}".format(*map(error.findtext, ("code", "value", "text"))))
r1.delete("tunnel", "segment")
r2.edit("node", "<policy><hierarchy><stitching>true</stitching></hierarchy></policy>")
