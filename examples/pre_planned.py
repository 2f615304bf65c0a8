"""A pre-planned LSP holds its resources, and no cross-connect (RFC 6001 section 5.2.1).

python examples/pre_planned.py /tmp/metro/inventory.json
"""

from nms import Node

r1, r2, x1 = Node("r1"), Node("r2"), Node("x1")

wavelength = f"<destination>{r2.id}</destination><switching>lsc</switching>"
for change, status in (
    (f"{wavelength}<pre-planned>true</pre-planned>", "pre-planned"),
    ("<pre-planned>false</pre-planned>", "up"),  # commit it
    ("<pre-planned>true</pre-planned>", "pre-planned"),  # release it
):
    state = r1.tunnel("standby", change, until=status)
    print(
        f"{status}: LSP {state.findtext('lsp-id')}, cross-connects at x1: {x1.cross_connects()},",
        f"probe {r1.probe('standby')}",
    )
r1.delete("tunnel", "standby")
