"""Networks that several tests share. Router IDs count up from 192.0.2.1, in the order given."""


def adjusts(*pools):
    """A node with pools, each like "psc-1 lsc 40G"."""
    entries = ("{{upper: {}, lower: {}, capacity: {}}}".format(*each.split()) for each in pools)
    return f"{{adjust: [{', '.join(entries)}]}}"


def router(capacity="40G", upper="psc-1", lower="lsc"):
    return adjusts(f"{upper} {lower} {capacity}")


def lab(links, common="", top="", **nodes):
    """`links` is like "a-b b-c:metric=5;srlg=[7]". `common` gives their defaults."""
    entries, names = [], {}
    for each in links.split():
        ends, _, own = each.partition(":")
        keys = dict(pair.split("=", 1) for pair in f"{common};{own}".split(";") if pair)
        fields = "".join(f", {key}: {value.replace(':', ': ')}" for key, value in keys.items())
        entries.append(f"  - {{ends: [{ends.replace('-', ', ')}]{fields}}}\n")
        names |= dict.fromkeys(ends.split("-"), "{}")
    listed = "".join(f"  {name}: {value}\n" for name, value in (names | nodes).items())
    return f"{top}\nnodes:\n{listed}links:\n{''.join(entries)}"


LAMBDAS = "switching=lsc;channels=8"
LINE = lab("a-b b-c")
# The short way from a to d is by b, and the long way by c.
SQUARE = lab("a-b b-d a-c:metric=20 c-d:metric=20")
OPTICAL = lab("r1-x1 x1-x2 x2-r2", LAMBDAS, r1=router("20G"), r2=router("100G"))
# The short way across is x1-x2, and the long way by x3.
RING = lab(
    "r1-x1 x1-x2:srlg=[12] x2-r2 x1-x3:srlg=[13] x3-x2:srlg=[23]", LAMBDAS, r1=router(), r2=router()
)
# The region's edges are transit nodes.
METRO = lab(
    "p1-r1:switching=psc-1;channels=1;bandwidth=100G r1-x1 x1-x2 x2-r2 x1-x3 x3-x2 "
    "r2-p2:switching=psc-1;channels=1;bandwidth=100G",
    LAMBDAS,
    r1=router(),
    r2=router(),
)
