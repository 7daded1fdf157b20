"""Prints a segment's offsets and values, knowing the base layout and nothing of trailers."""
import struct
import sys
import zlib

with open(sys.argv[1], "rb") as file:
    data = file.read()

magic, version, topic_length, topic, partition = struct.unpack_from("<4sHH20sI", data)
assert (magic, version) == (b"SQWL", 1)
print(topic[:topic_length].decode(), partition)

position = 32
while position < len(data):
    crc, length, offset, _, key_length = struct.unpack_from("<IIQQI", data, position)
    end = position + 8 + length
    assert zlib.crc32(data[position + 4:end]) == crc
    value_at = position + 28 + key_length
    (value_length,) = struct.unpack_from("<I", data, value_at)
    print(offset, data[value_at + 4:value_at + 4 + value_length].decode())
    position = end
