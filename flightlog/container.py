"""Takes an MCAP file apart, and tells one that was cut off from one that is damaged.

The mcap package parses each record; the walk over them is ours, as its readers give up on a file without an end.
"""

import io
import mmap
import stat
import struct
import zlib
from array import array
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import zstandard
from mcap.data_stream import ReadDataStream
from mcap.exceptions import McapError
from mcap.opcode import Opcode
from mcap.records import Channel, Chunk, Metadata
from mcap.stream_reader import get_chunk_data_stream
from mcap.writer import MCAP0_MAGIC

from flightlog.channels import CHANNELS
from host.errors import InputError

_RECORD = struct.Struct("<BQ")
_MESSAGE = struct.Struct("<H4xQ8x")
_BLOCK = 256
_MOST_CHUNK_BYTES = 1 << 28
# How each of our chunks names its compression, and so a mark by which they can be counted.
_CHUNK_MARK = b"\4\0\0\0zstd"
_UNREADABLE = (
    McapError,
    zstandard.ZstdError,
    struct.error,
    ValueError,
    KeyError,
    OverflowError,
    MemoryError,
    RuntimeError,
)


class Messages:
    """Of one topic, in the file's order. They are kept compressed: half an hour of them is a gigabyte."""

    def __init__(self) -> None:
        self.times_ns = array("Q")
        self.unpacked: list[bytes] = []
        self._blocks: list[bytes] = []

    def pack(self) -> None:
        # Copied, because what zstandard gives back holds on to the room that the worst case would have taken.
        self._blocks.append(bytes(memoryview(zstandard.compress(b",".join(self.unpacked), -1))))
        self.unpacked.clear()

    def blocks(self) -> Iterator[bytes]:
        """Each is a JSON array of messages."""
        for block in self._blocks:
            yield b"[%b]" % zstandard.decompress(block)
        yield b"[%b]" % b",".join(self.unpacked)


@dataclass
class Contents:
    metadata: dict[str, dict[str, str]] = field(default_factory=dict)
    topics: defaultdict[str, Messages] = field(default_factory=lambda: defaultdict(Messages))
    finished: bool = False


def read_contents(path: Path) -> Contents:
    try:
        found = path.stat()
        if not stat.S_ISREG(found.st_mode):
            raise InputError(f"{path} is not a file. Name a flight log (.mcap).")
        if found.st_size == 0:
            raise InputError(f"{path} is empty: nothing was recorded in it. Name another flight log.")
        with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
            if not MCAP0_MAGIC.startswith(data[: len(MCAP0_MAGIC)]):
                raise InputError(f"{path} is not a flight log: it is not an MCAP file. Name a .mcap from a flight.")
            return _Walk(path, data).contents
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}. Check the name.") from None


class _Walk:
    def __init__(self, path: Path, data: mmap.mmap) -> None:
        self.contents = Contents()
        self._data = data
        self._channels: dict[int, Messages | None] = {}
        self._at = len(MCAP0_MAGIC)
        self._crc = zlib.crc32(MCAP0_MAGIC)
        try:
            while not self.contents.finished:
                self._step()
        except _UNREADABLE:
            if self._goes_on():
                raise InputError(
                    f"{path} is damaged at byte {self._at}. Use another copy; or, if there is none, keep what "
                    f"comes before the damage with `head -c {self._at} LOG > part.mcap`, which opens as cut off."
                ) from None

    def _goes_on(self) -> bool:
        """A power failure spoils only the last chunk. Anything sound behind the bad place means damage."""
        data = self._data
        has_end = len(data) > 2 * len(MCAP0_MAGIC) and data[-len(MCAP0_MAGIC) :] == MCAP0_MAGIC
        return has_end or data.find(_CHUNK_MARK, self._at) != data.rfind(_CHUNK_MARK, self._at)

    def _step(self) -> None:
        opcode, length = _RECORD.unpack_from(self._data, self._at)
        end = self._at + _RECORD.size + length
        if opcode == 0 or end > len(self._data):
            raise ValueError("no whole record")
        record = self._data[self._at : end]
        if opcode == Opcode.CHUNK:
            chunk = Chunk.read(_body(record))
            if chunk.uncompressed_size > _MOST_CHUNK_BYTES:
                raise ValueError("too large a chunk")
            stream, size = get_chunk_data_stream(chunk, validate_crc=True)
            self._take(stream.read(size))
        elif opcode == Opcode.METADATA:
            metadata = Metadata.read(_body(record))
            self.contents.metadata[metadata.name] = metadata.metadata
        elif opcode == Opcode.DATA_END:
            if _body(record).read4() not in (0, self._crc):
                raise ValueError("the checksum differs")
            self.contents.finished = True
        else:
            self._take(record)
        self._at, self._crc = end, zlib.crc32(record, self._crc)

    def _take(self, records: bytes) -> None:
        """The loop that a long log spends its time in."""
        at, channels, message = 0, self._channels, int(Opcode.MESSAGE)
        while at < len(records):
            opcode, length = _RECORD.unpack_from(records, at)
            end = at + _RECORD.size + length
            if opcode == message:
                ident, time_ns = _MESSAGE.unpack_from(records, at + _RECORD.size)
                if messages := channels[ident]:
                    messages.times_ns.append(time_ns)
                    messages.unpacked.append(records[at + _RECORD.size + _MESSAGE.size : end])
                    if len(messages.unpacked) == _BLOCK:
                        messages.pack()
            elif opcode == Opcode.CHANNEL:
                channel = Channel.read(_body(records[at:end]))
                channels[channel.id] = self.contents.topics[channel.topic] if channel.topic in CHANNELS else None
            at = end


def _body(record: bytes) -> ReadDataStream:
    return ReadDataStream(io.BytesIO(record[_RECORD.size :]))
