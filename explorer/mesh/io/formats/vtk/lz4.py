"""LZ4's block format, which is too small to be worth a compiled dependency."""


def decompress(block: bytes) -> bytes:
    """A block is a series of literal bytes, each but the last followed by a copy of earlier output."""
    output, place = bytearray(), 0
    while True:
        token = block[place]
        length, place = _length(token >> 4, block, place + 1)
        output += block[place : place + length]
        place += length
        if place >= len(block):
            return bytes(output)
        distance = int.from_bytes(block[place : place + 2], "little")
        if not 0 < distance <= len(output):
            raise ValueError("an LZ4 block refers to bytes before its start")
        length, place = _length(token & 15, block, place + 2)
        length += 4
        source = output[len(output) - distance : len(output) - distance + length]
        output += (source * (length // distance + 1))[:length]


def _length(length: int, block: bytes, place: int) -> tuple[int, int]:
    goes_on = length == 15
    while goes_on:
        length, goes_on, place = length + block[place], block[place] == 255, place + 1
    return length, place
