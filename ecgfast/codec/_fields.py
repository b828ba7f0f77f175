"""The fields that headers and blocks are made of. A reader checks every size before it trusts it."""

import struct
import zlib
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgfast._base.errors import FormatError
from ecgfast.codec._entropy import (
    Bytes,
    Integers,
    decode_residuals,
    decode_sparse,
    encode_residuals,
    encode_sparse,
)

LARGEST_NUMBER = 2**63 - 1
_SHORT_LIST = 4096


class Exhausted(FormatError):
    """The bytes end inside a field."""


@dataclass(frozen=True)
class Factors:
    """Fitted coefficients: `mantissas * 2**exponents`, in 1/65536."""

    mantissas: NDArray[np.int32]
    exponents: NDArray[np.int32]

    @property
    def values(self) -> Integers:
        return self.mantissas.astype(np.int64) << self.exponents


class Writer:
    def __init__(self) -> None:
        self.data = bytearray()

    def __len__(self) -> int:
        return len(self.data)

    def raw(self, data: Bytes) -> None:
        self.data += data

    def number(self, *values: int) -> None:
        for value in map(int, values):
            while value > 127:
                self.data.append(value & 127 | 128)
                value >>= 7
            self.data.append(value)

    def signed(self, value: int) -> None:
        self.number(2 * value if value >= 0 else -2 * value - 1)

    def checksum(self, value: int) -> None:
        self.data += value.to_bytes(4, "little")

    def blob(self, data: Bytes) -> None:
        self.number(len(data))
        self.data += data

    def real(self, value: float) -> None:
        self.blob(struct.pack(">d", value).rstrip(b"\0"))

    def text(self, text: str) -> None:
        self.blob(text.encode("utf-8", "surrogatepass"))

    def packed(self, data: Bytes) -> None:
        self.blob(zlib.compress(data, 6, wbits=-15))

    def integers(self, values: ArrayLike) -> None:
        """Values within ±(2**31 - 1), whose number the reader knows."""
        array = np.ascontiguousarray(values, dtype=np.int32).ravel()
        occupied = np.count_nonzero(array)
        if not occupied:
            self.number(0)
            return
        codes = []
        if len(array) < _SHORT_LIST or 2 * occupied > len(array):
            codes.append((1, encode_residuals(array)))
        if len(array) < _SHORT_LIST or not codes:
            codes.append((2, encode_sparse(array)))
        kind, code = min(codes, key=lambda pair: len(pair[1]))
        self.number(2 * len(code) + kind)
        self.data += code

    def factors(self, factors: Factors) -> None:
        self.integers(factors.mantissas)
        self.integers(np.diff(factors.exponents[factors.mantissas != 0], prepend=12))


class Reader:
    def __init__(self, data: Bytes) -> None:
        self.data = memoryview(data)
        self.position = 0

    @property
    def left(self) -> int:
        return len(self.data) - self.position

    def raw(self, size: int) -> memoryview:
        if size > self.left:
            raise Exhausted("it ends too early")
        self.position += size
        return self.data[self.position - size : self.position]

    def number(self, low: int = 0, high: int = LARGEST_NUMBER) -> int:
        if self.position < len(self.data) and low <= (value := self.data[self.position]) <= min(high, 127):
            self.position += 1
            return value
        value = 0
        for size, byte in enumerate(self.data[self.position : self.position + 9]):
            value |= (byte & 127) << 7 * size
            if byte < 128:
                if not low <= value <= high:
                    raise FormatError(f"a field is {value}, but must be from {low} to {high}")
                self.position += size + 1
                return value
        raise FormatError("a number is too long") if self.left >= 9 else Exhausted("it ends too early")

    def signed(self, limit: int) -> int:
        value = self.number(0, 2 * limit)
        return (value >> 1) ^ -(value & 1)

    def checksum(self) -> int:
        return int.from_bytes(self.raw(4), "little")

    def blob(self) -> memoryview:
        return self.raw(self.number())

    def real(self) -> float:
        (value,) = struct.unpack(">d", bytes(self.raw(self.number(0, 8))).ljust(8, b"\0"))
        require(np.isfinite(value), "a number is not finite")
        return value

    def text(self) -> str:
        try:
            return bytes(self.blob()).decode("utf-8", "surrogatepass")
        except UnicodeDecodeError as error:
            raise FormatError("a text is not UTF-8") from error

    def packed(self, limit: int) -> bytes:
        inflater = zlib.decompressobj(wbits=-15)
        try:
            data = inflater.decompress(self.blob(), limit + 1)
        except zlib.error as error:
            raise FormatError("a deflated field is damaged") from error
        require(inflater.eof and len(data) <= limit, "a deflated field has the wrong size")
        return data

    def integers(self, count: int) -> Integers:
        tag = self.number()
        if tag == 0:
            return np.zeros(count, np.int64)
        require(count > 0, "an empty list has contents")
        decode = decode_residuals if tag % 2 else decode_sparse
        return decode(self.raw((tag - 1) // 2), count).astype(np.int64)

    def factors(self, rows: int, columns: int) -> Factors:
        mantissas = self.integers(rows * columns).reshape(rows, columns)
        exponents = np.zeros_like(mantissas)
        exponents[mantissas != 0] = 12 + np.cumsum(self.integers(int(np.count_nonzero(mantissas))))
        require(within(exponents, 0, 16), "an exponent is out of range")
        return Factors(mantissas.astype(np.int32), exponents.astype(np.int32))


def require(condition: object, fault: str) -> None:
    if not condition:
        raise FormatError(fault)


def within(values: Integers, low: int, high: int) -> bool:
    return values.size == 0 or bool(low <= values.min() and values.max() <= high)
