"""Where the optical properties of a TE link go in its Link TLV.

Inside gmplsd a wavelength link has an LSC descriptor, whatever its grid. On the wire:

- The fixed grid keeps that ISCD, which every GMPLS node knows. Its free wavelengths follow in a
  WSON-LSC ISCD (RFC 7688) that offers no bandwidth, since LSPs are signalled as LSC.
- The flexible grid has a Flexi-Grid-LSC ISCD instead (RFC 8363), so a node that does not know the
  grid keeps off the link.
- The Optical sub-TLV, which is ours, has what no RFC floods.
"""

import struct
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

from gmplsd.model.bandwidth import PRIORITIES
from gmplsd.model.drops import DropError
from gmplsd.model.labels import Grid
from gmplsd.model.spectrum import FLEXI, Spectrum
from gmplsd.model.switching import FLEXI_GRID_LSC, WSON_LSC, Encoding, Switching
from gmplsd.model.telink import Iacd, Iscd, TeLink
from gmplsd.wire.ospf import spectrum as scsi
from gmplsd.wire.ospf.origin import MAGIC
from gmplsd.wire.ospf.tlv import Tlv, decode_tlvs, encode_tlvs

_PREFIX = MAGIC + b"\0"
_LENGTH, _FIBRE_GRID, _TERMINATED, _SHARED_POOLS = 1, 2, 3, 4
_GRID = struct.Struct("!Bxh")
_NO_BANDWIDTH = (0,) * PRIORITIES
_OPTICAL = (WSON_LSC, FLEXI_GRID_LSC)


def descriptors(link: TeLink) -> tuple[tuple[Iscd, ...], tuple[Iacd, ...]]:
    spectrum = link.spectrum
    if spectrum is None or link.is_terminated:
        return link.iscds, link.iacds
    layer = FLEXI_GRID_LSC if spectrum.is_flexi else WSON_LSC
    own = Iscd(layer, Encoding.LAMBDA, _NO_BANDWIDTH, specific=scsi.encode(spectrum))
    if not spectrum.is_flexi:
        return (*link.iscds, own), link.iacds
    others = (each for each in link.iscds if each.switching is not Switching.LSC)
    return (own, *others), _renamed(link.iacds, (Switching.LSC,), layer)


def restriction(link: TeLink) -> bytes | None:
    """A frequency bitmap spans the whole band, so it needs none."""
    spectrum = link.spectrum
    return scsi.encode_restriction(spectrum) if spectrum and not spectrum.is_flexi else None


def encode(link: TeLink) -> bytes | None:
    tlvs = []
    if link.length:
        tlvs.append(Tlv(_LENGTH, link.length.to_bytes(4)))
    if link.fibre_grid:
        tlvs.append(Tlv(_FIBRE_GRID, _GRID.pack(*link.fibre_grid)))
    if link.spectrum and link.is_terminated:
        tlvs.append(Tlv(_TERMINATED, scsi.encode(link.spectrum)))
    if link.shares_pools:
        tlvs.append(Tlv(_SHARED_POOLS, b""))
    return _PREFIX + encode_tlvs(tlvs) if tlvs else None


def decode(link: TeLink, restrictions: Iterable[bytes], own: Iterable[bytes]) -> TeLink:
    """`link` has its descriptors as they came. What is malformed is left out (RFC 7580 5.2)."""
    band = None
    with suppress(DropError):
        band = scsi.decode_restrictions(restrictions)
    for value in (each for each in own if each.startswith(_PREFIX)):
        with suppress(DropError, struct.error):
            link = _with_own(link, dict(decode_tlvs(value[len(_PREFIX) :])), band)
    optical = [each for each in link.iscds if each.switching in _OPTICAL]
    if not optical:
        return link
    iscds = tuple(each for each in link.iscds if each not in optical)
    spectrum = None
    with suppress(DropError):
        spectrum = scsi.decode(optical[0].specific, band)
    is_flexi = optical[0].switching == FLEXI_GRID_LSC
    if spectrum and spectrum.is_flexi != is_flexi:
        spectrum = None
    if is_flexi and spectrum is None:  # it must not pass for a link of the fixed grid
        return link
    if all(each.switching is not Switching.LSC for each in iscds):
        iscds = (replace(optical[0], switching=Switching.LSC, specific=b""), *iscds)
    iacds = _renamed(link.iacds, _OPTICAL, Switching.LSC)
    return replace(link, iscds=iscds, iacds=iacds, spectrum=spectrum)


def _with_own(link: TeLink, values: dict[int, bytes], band: Spectrum | None) -> TeLink:
    grid = Grid(*_GRID.unpack(values[_FIBRE_GRID])) if _FIBRE_GRID in values else None
    spectrum = scsi.decode(values.get(_TERMINATED, b""), band)
    return replace(
        link,
        length=int.from_bytes(values.get(_LENGTH, b"")[:4]),
        fibre_grid=grid if grid and 0 < grid.spacing < FLEXI else None,
        spectrum=spectrum,
        is_terminated=spectrum is not None,
        shares_pools=_SHARED_POOLS in values,
    )


def _renamed(
    iacds: tuple[Iacd, ...], old: tuple[Switching, ...], new: Switching
) -> tuple[Iacd, ...]:
    return tuple(replace(e, lower_switching=new) if e.lower_switching in old else e for e in iacds)
