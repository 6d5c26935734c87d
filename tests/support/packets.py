"""Packets written out from the specifications, without any of the product's code."""

MAIN_CID, BACKUP_CID = bytes(range(16)), bytes(range(16, 32))
PREVIEW, TERMINATED, FORCE_SYNC = 0x80, 0x40, 0x20


def _u16(value):
    return value.to_bytes(2, "big")


def _layer(body):
    return _u16(0x7000 | len(body) + 2) + body


def _root(vector, cid, framing):
    return b"\x00\x10\x00\x00ASC-E1.17\0\0\0" + _layer(vector.to_bytes(4, "big") + cid + _layer(framing))


def sacn(
    universe, slots, sequence=0, priority=100, cid=MAIN_CID, options=0, sync=0, start_code=0, name=b"desk"
):
    dmp = b"\x02\xa1\x00\x00\x00\x01" + _u16(len(slots) + 1) + bytes([start_code]) + bytes(slots)
    header = name.ljust(64, b"\0") + bytes([priority]) + _u16(sync) + bytes([sequence & 255, options])
    return _root(4, cid, b"\0\0\0\x02" + header + _u16(universe) + _layer(dmp))


def sacn_draft(universe, slots, sequence=0, priority=100, start_code=0):
    dmp = b"\x02\xa1" + _u16(start_code) + b"\x00\x01" + _u16(len(slots)) + bytes(slots)
    header = b"old desk".ljust(32, b"\0") + bytes([priority, sequence])
    return _root(3, MAIN_CID, b"\0\0\0\x02" + header + _u16(universe) + _layer(dmp))


def sacn_sync(address, sequence=0, cid=MAIN_CID):
    return _root(8, cid, b"\0\0\0\x01" + bytes([sequence & 255]) + _u16(address) + b"\0\0")


def sacn_discovery(universes, page=0, last_page=0, cid=MAIN_CID, name=b"desk"):
    listing = b"\0\0\0\x01" + bytes([page, last_page]) + b"".join(map(_u16, universes))
    return _root(8, cid, b"\0\0\0\x02" + name.ljust(64, b"\0") + bytes(4) + _layer(listing))


def artnet(opcode, body):
    return b"Art-Net\0" + opcode.to_bytes(2, "little") + b"\x00\x0e" + body


def art_dmx(port_address, slots, sequence=0, physical=0, length=None, opcode=0x5000):
    header = bytes([sequence, physical]) + port_address.to_bytes(2, "little")
    return artnet(opcode, header + _u16(len(slots) if length is None else length) + bytes(slots))


ART_SYNC = artnet(0x5200, b"\0\0")


def art_poll(flags=0, bottom=0, top=0):
    return artnet(0x2000, bytes([flags, 0]) + _u16(top) + _u16(bottom) + bytes(4))


def art_address(command, bind_index=1, net_switch=0x7F, name=b"", sw_out=0x7F):
    names = name.ljust(18, b"\0") + bytes(64)
    switches = b"\x7f" * 4 + bytes([sw_out] * 4) + b"\x7f"
    return artnet(0x6000, bytes([net_switch, bind_index]) + names + switches + bytes([255, command]))


def ddp(offset, data, push=False, kind=0x0B, destination=1, flags=0, timecode=b"", sequence=0):
    header = bytes([0x40 | flags | push | (0x10 if timecode else 0), sequence, kind, destination])
    return header + offset.to_bytes(4, "big") + _u16(len(data)) + timecode + bytes(data)
