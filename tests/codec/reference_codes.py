"""The fields and range codes of docs/ecgz-format.md in plain Python. It shares no code with ecgfast."""

import struct
import zlib
from bisect import bisect_right
from collections import defaultdict
from functools import cache
from itertools import accumulate


def clamp(x, low, high):
    return min(max(x, low), high)


def wrap(x, width):
    return (x + (1 << width - 1)) % (1 << width) - (1 << width - 1)


def bits(x):
    return x.bit_length()


def sg(x):
    return (x > 0) - (x < 0)


class Fields:
    def __init__(self, data):
        self.data, self.at = bytes(data), 0

    def raw(self, size):
        self.at += size
        assert self.at <= len(self.data)
        return self.data[self.at - size : self.at]

    def number(self):
        byte = self.raw(1)[0]
        return byte if byte < 128 else byte - 128 + 128 * self.number()

    def signed(self):
        value = self.number()
        return -(value + 1) // 2 if value % 2 else value // 2

    def unsigned(self, size):
        return int.from_bytes(self.raw(size), "little")

    def blob(self):
        return self.raw(self.number())

    def real(self):
        return struct.unpack(">d", self.blob().ljust(8, b"\0"))[0]

    def packed(self):
        return zlib.decompress(self.blob(), -15)

    def list(self, count):
        tag = self.number()
        if tag == 0:
            return [0] * count
        code = self.raw((tag - 1) // 2)
        return plain_code(code, count) if tag % 2 else coefficient_code(code, [count], new_model())

    def factors(self, rows, columns):
        mantissas = self.list(rows * columns)
        exponents = accumulate(self.list(sum(map(bool, mantissas))))
        values = [mantissa and mantissa << 12 + next(exponents) for mantissa in mantissas]
        return [values[row * columns : (row + 1) * columns] for row in range(rows)]


@cache
def distribution(tail):
    spread, power = ((631, 2), (1421, 3), (3023, 5), (7030, 10))[tail]
    densities = [2**32] * 256
    for _ in range(power):
        densities = [density * spread // (spread + (2 * i + 1) ** 2) for i, density in enumerate(densities)]
    half, total = 2**23 - 384, sum(densities)
    parts = [half * running // total for running in accumulate(densities, initial=0)]
    return {
        side * (8 * i + e): half + side * (parts[i] + ((parts[i + 1] - parts[i]) * e >> 3))
        for i in range(256)
        for e in range(9)
        for side in (-1, 1)
    }


@cache
def lane_starts(tail, grade, half):
    """The first slot of each symbol from -127 to 127, then that of the escape, then the end."""
    d, mean, table = (10, 14)[grade % 2] << grade // 2, (32, 96)[half], distribution(tail)
    entries = [((256 * u - 128 - mean) * (2**24 // d) + 2**17) >> 18 for u in range(-127, 129)]
    below = [table[clamp(entry, -2048, 2048)] + u + 256 for u, entry in enumerate(entries, -127)]
    slots = [(mass * 4094 + 2**23) >> 24 for mass in below]
    return [slot - slots[0] for slot in slots] + [4096]


class LaneCode:
    def __init__(self, fields):
        self.escapes = iter(fields.list(fields.number()))
        self.words, self.states = Fields(fields.blob()), [0] * 8
        self.refill()
        self.refill()

    def refill(self):
        self.states = [x << 16 | self.words.unsigned(2) if x < 2**16 else x for x in self.states]

    def residuals(self, wanted):
        """For the (tail, dispersion, mean) of each strand."""
        found = []
        for lane, (tail, d, mean) in enumerate(wanted):
            d = clamp(d, 8, 2**27 - 1)
            b = max(bits(d) - 11, 0)
            d >>= b
            starts = lane_starts(tail, 2 * (bits(d) - 4) + (d >> bits(d) - 2 & 1), not -64 <= mean < 64)
            rest, slot = divmod(self.states[lane], 4096)
            i = bisect_right(starts, slot) - 1
            self.states[lane] = (starts[i + 1] - starts[i]) * rest + slot - starts[i]
            found.append((next(self.escapes) if i == 255 else i - 127, b, -1 if mean < 0 else 1))
        self.refill()
        for lane, (u, b, sign) in enumerate(found):
            self.states[lane], low = divmod(self.states[lane], 2**b)
            found[lane] = sign * (u * 2**b + low - 2**b // 2)
        self.refill()
        return found

    def end(self):
        assert self.states == [2**16] * 8 and self.words.at == len(self.words.data)
        assert next(self.escapes, None) is None


class RangeCodes:
    """One for each strand."""

    def __init__(self, fields, count):
        self.codes = [RangeCode(fields.blob()) for _ in range(count)]

    def residuals(self, wanted):
        return [code.residual(*each) for code, each in zip(self.codes, wanted, strict=True)]

    def end(self):
        for code in self.codes:
            code.end()


class RangeCode:
    def __init__(self, data):
        self.size, self.data, self.at = len(data), data + bytes(16), 8
        self.code, self.span = int.from_bytes(self.data[:8]), 2**64 - 1

    def peek(self, b):
        return self.code // (self.span >> b)

    def take(self, start, width, b):
        self.code, self.span = self.code - (self.span >> b) * start, (self.span >> b) * width
        if self.span < 2**32:
            self.code = self.code << 32 | int.from_bytes(self.data[self.at : self.at + 4])
            self.span, self.at = self.span << 32, self.at + 4

    def plain(self, b):
        if b > 16:
            return self.plain(b - 16) * 65536 + self.plain(16)
        value = self.peek(b)
        self.take(value, 1, b)
        return value

    def flag(self, p):
        answer = self.code < (self.span >> 16) * p
        self.take(*((0, p) if answer else (p, 65536 - p)), 16)
        return answer

    def residual(self, tail, d, mean):
        d = clamp(d, 8, 2**39)
        b = max(bits(d) - 11, 0)
        if b:
            d, mean = d >> b, -128
        table, inverse = distribution(tail), 2**24 // d

        def below(u):
            return table[clamp(((256 * u - 128 - mean) * inverse + 2**17) >> 18, -2048, 2048)] + u + 256

        target = self.peek(24)
        if target >= 2**24 - 256:
            self.take(2**24 - 256, 256, 24)
            return wrap(self.plain(32), 32)
        u = bisect_right(range(-256, 256), target, key=below) - 257
        self.take(below(u), below(u + 1) - below(u), 24)
        return wrap(u * 2**b + self.plain(b), 32)

    def end(self):
        assert self.code < self.span and 0 <= self.at - self.size <= 8


def plain_code(data, count):
    code, values, fast, slow = RangeCode(data), [], 1024, 1024
    for i in range(count):
        values.append(code.residual(1, (fast + slow) >> 1, 0))
        w = bits(min(i + 1, 16))
        fast += (256 * abs(values[-1]) - fast) >> min(w, 2)
        slow += (256 * abs(values[-1]) - slow) >> w
    code.end()
    return values


def new_model():
    return defaultdict(lambda: [0, 0])


def choice(code, model, bias, keys):
    """`keys` maps each key to its sign."""
    odds = bias + sum(sign * model[key][0] for key, sign in keys.items())
    a = min(abs(odds), 12 * 65536)
    f = (a & 65535) >> 4
    w = (65536 - (f * (44032 - (f * 11264 >> 12)) >> 12)) >> (a >> 16)
    p = (w << 15) // ((65536 + w) >> 1)
    p = 65536 - p if odds >= 0 else p
    answer = code.flag(p)
    for key, sign in keys.items():
        if sign:
            weight = model[key]
            weight[1] = min(weight[1] + (p * (65536 - p) >> 16), 96 * 65536)
            move = (65536 * answer - p) * 65536 >> bits(weight[1] + 3 * 65536)
            weight[0] = clamp(weight[0] + sign * move, -12 * 65536, 12 * 65536)
    return answer


def around(v, i):
    return abs(v[i - 1]) + 2 * abs(v[i]) + abs(v[i + 1])


def halves(s):
    return s if s < 2 else 2 * bits(s) - 2 + (s >> bits(s) - 2 & 1)


def coefficient(code, model, number, i, q, up, nb, cue, cueup):
    j = i >> 1
    size = halves(3 * abs(q[i - 1]) + 2 * abs(q[i - 2]) + abs(q[i - 3]) + abs(q[i - 4]) + around(up, j))
    pattern = min(abs(q[i - 1]), 2), min(abs(q[i - 2]), 2), min(abs(up[j]), 2)
    length = 0
    while length < 31:
        e, s = clamp(size - 2 * length + 12, 0, 31), min(length, 2)
        keys = (
            ("a", min(length, 7), number),
            ("b", min(length, 1), e),
            ("c", s, pattern),
            ("d", s, number, min(bits(around(cue, i)), 7)),
            ("e", s, min(halves(around(nb, i)), 7), min(size >> 1, 7)),
        )
        if not choice(code, model, (e - 18) * 32768, dict.fromkeys(keys, 1)):
            break
        length += 1
    if length == 0:
        return 0
    value = 1
    if length > 1:
        value = (2 + choice(code, model, -32768, {("f", length): 1}) << length - 2) + code.plain(length - 2)
    signs = {
        ("g", number, sg(q[i - 1]), sg(q[i - 2])): 1,
        ("h", number, sg(up[j + i % 2]), sg(up[j + i % 2 - 1])): 1,
        ("i", number, sg(q[i - 1] * cue[i - 1]), sg(up[j] * cueup[j])): sg(cue[i]),
        ("j", number): sg(nb[i]),
    }
    return value if choice(code, model, 0, signs) else -value


def coefficient_code(data, ends, model, neighbour=(), cue=()):
    code, values, starts = RangeCode(data), [], [0, *ends]

    def band(array, b):
        return defaultdict(int, enumerate(array[starts[b] : ends[b]]))

    for b, end in enumerate(ends):
        q = defaultdict(int)
        up, cueup = (band(array if b > 1 else (), b - 1) for array in (values, cue))
        others = up, band(neighbour, b), band(cue, b), cueup
        for i in range(end - starts[b] if code.flag(32768) else 0):
            q[i] = coefficient(code, model, len(ends) - 1 - b, i, q, *others)
        values += [q[i] for i in range(end - starts[b])]
    code.end()
    return values
