"""Capture files and frames, built without the code under test."""

import struct

MACS = bytes.fromhex("0180c2000015 020000000001")


def pcap_file(link_type, frames, order="<", magic=0xA1B2C3D4, fraction=0):
    header = struct.pack(order + "IHHiIII", magic, 2, 4, 0, 0, 65535, link_type)
    return header + b"".join(
        struct.pack(order + "IIII", 1000 + at, fraction, len(frame), len(frame)) + frame
        for at, frame in enumerate(frames)
    )


def osi_frame(pdu):
    return MACS + (len(pdu) + 3).to_bytes(2) + b"\xfe\xfe\x03" + pdu
