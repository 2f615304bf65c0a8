"""Compare a routing rule and a wavelength assignment of your own with the built-in ones."""

from pathlib import Path

from gmplsd.study import RequestClass, traffic


def spare_the_last(link):
    """A link costs its length, and far more once it has few wavelengths left."""
    return link.length * (10 if link.free <= 2 else 1)


def least_used(slots, rng):
    """Of the wavelengths that are free along the route, take the rarest in the network."""
    return min(slots, key=lambda slot: slot.use)


if __name__ == "__main__":
    result = traffic(
        Path(__file__).with_name("ring.yaml"),
        mix=RequestClass("lsc", bidirectional=True),
        load=20,
        requests=1000,
        objective=["metric", spare_the_last],
        assignment=["first-fit", least_used],
    )
    for row in result["summary"]:
        print(f"{row['objective']}, {row['assignment']}: {row['blocking']:.1%} blocked")
