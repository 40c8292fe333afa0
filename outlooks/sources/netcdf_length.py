"""How long a classic NetCDF file must be. The library reads what is cut off as zeros."""

import math
from typing import BinaryIO

_TYPE_BYTES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 6: 8, 7: 1, 8: 2, 9: 4, 10: 8, 11: 8}


class _Header:
    """Walks the header of Unidata's CDF-1, CDF-2 and CDF-5 formats."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        version = self.number(4) & 0xFF
        self.count_bytes = 8 if version == 5 else 4
        self.offset_bytes = 4 if version == 1 else 8

    def number(self, size: int) -> int:
        content = self._file.read(size)
        if len(content) < size:
            raise EOFError("the header is cut")
        return int.from_bytes(content, "big")

    def count(self) -> int:
        return self.number(self.count_bytes)

    def list_length(self) -> int:
        self.number(4)
        return self.count()

    def skip_values(self, bytes_each: int = 1) -> None:
        self._file.seek(_padded(self.count() * bytes_each), 1)

    def skip_attributes(self) -> None:
        for _ in range(self.list_length()):
            self.skip_values()
            self.skip_values(_TYPE_BYTES[self.number(4)])


def declared_length(file: BinaryIO) -> int:
    """The end of the last value that the header promises.

    Raises EOFError or LookupError where the header itself is cut or damaged.
    """
    header = _Header(file)
    records = header.count()
    if records == 256**header.count_bytes - 1:  # written as a stream, with no count
        records = 0
    dimensions = []
    for _ in range(header.list_length()):
        header.skip_values()
        dimensions.append(header.count())
    header.skip_attributes()
    ends, in_records = [0], []
    for _ in range(header.list_length()):
        header.skip_values()
        shape = [dimensions[header.count()] for _ in range(header.count())]
        header.skip_attributes()
        size = _TYPE_BYTES[header.number(4)] * math.prod(length for length in shape if length)
        header.count()
        begin = header.number(header.offset_bytes)
        if shape and shape[0] == 0:
            in_records.append((begin, size))
        else:
            ends.append(begin + size)
    if records and in_records:
        sizes = [size for _, size in in_records]
        record = sizes[0] if len(sizes) == 1 else sum(map(_padded, sizes))
        ends += [begin + (records - 1) * record + size for begin, size in in_records]
    return max(ends)


def _padded(size: int) -> int:
    return -(-size // 4) * 4
