"""A decoder written from docs/ecgz-format.md, for sound files. It shares no code with ecgfast."""

import math
import operator
from datetime import datetime, timedelta
from itertools import accumulate, pairwise
from zlib import crc32

import numpy as np
from codec.reference_codes import Fields, LaneCode, RangeCodes, bits, clamp, coefficient_code, new_model, wrap

TAPS = ((0, 0, 64, 0, 0, 0), (2, -9, 57, 17, -4, 1), (2, -9, 39, 39, -9, 2), (1, -4, 17, 57, -9, 2))
LIFTS = ((0, 29066), (1, 57862), (0, -3472), (1, -103949))
SCALES = (57007, 75340)
PAD = 128


def mul(value, factor):
    return wrap(value * factor + 32768, 64) >> 16


def lift(x, parity, factor, sign):
    for i in range(parity, len(x), 2):
        x[i] += sign * mul(x[abs(i - 1)] + x[i + 1 if i + 1 < len(x) else i - 1], factor)


def inverse(values, ends):
    values = list(values)
    for evens, end in pairwise(ends):
        x = [mul(values[i // 2 + evens * (i % 2)], SCALES[i % 2]) for i in range(end)]
        for parity, factor in LIFTS:
            lift(x, parity, factor, -1)
        values[:end] = x
    return values


def forward(values, ends):
    values = list(values)
    for end in ends[:0:-1]:
        x = values[:end]
        for parity, factor in LIFTS[::-1]:
            lift(x, parity, factor, 1)
        x = [abs(v) * 65536 // SCALES[i % 2] * (1 if v > 0 else -1) for i, v in enumerate(x)]
        values[:end] = x[::2] + x[1::2]
    return values


class Layer:
    def __init__(self, length, levels):
        self.ends = [((length - 1) >> (levels - band)) + 1 for band in range(levels + 1)]
        self.model, self.earlier, self.indices = new_model(), [], ()

    def next_lead(self, fields, cue=()):
        step, guides = fields.number(), self.earlier[:11]
        factors = fields.factors(min(len(self.ends), 8), len(guides)) if guides else [[]] * 8
        cue = [clamp((8 * v + step) // (2 * step), -255, 255) for v in cue]
        self.indices = coefficient_code(fields.blob(), self.ends, self.model, self.indices, cue)
        coefficients = []
        for band, (start, end) in enumerate(pairwise([0, *self.ends])):
            row = factors[min(len(self.ends) - 1 - band, 7)]
            for i in range(start, end):
                mixed = sum(factor * guide[i] for factor, guide in zip(row, guides, strict=True)) >> 16
                coefficients.append(clamp(self.indices[i] * step + mixed, -(2**39), 2**39))
        self.earlier.insert(0, coefficients)
        return inverse(coefficients, self.ends)


def read_group(fields):
    width, count, shift = fields.number(), fields.number(), fields.number()
    labels, intervals, latest = fields.list(count), [0], {}
    for pair, change in zip(pairwise([None, *labels]), fields.list(count), strict=True):
        latest[pair] = change + latest.get(pair, intervals[-1])
        intervals.append(latest[pair])
    return width, labels, [start << shift for start in accumulate(intervals[1:])]


def lay_track(values, groups, n):
    values, sums = iter(values), [0] * n
    for width, labels, starts in groups:
        shapes = []
        for label in range(max(labels) + 1):
            g = math.isqrt(16 * labels.count(label))
            shapes.append([clamp((next(values) + 2 * g) // (4 * g), -(2**28), 2**28) for _ in range(width)])
        for label, start in zip(labels, starts, strict=True):
            for j, tap in enumerate(TAPS[start & 3]):
                for place, value in enumerate(shapes[label], (start >> 2) + j - 2):
                    if 0 <= place < n:
                        sums[place] += tap * value
    return [clamp((total + 32) >> 6, -(2**28), 2**28) for total in sums]


def decode_strand(before, times, order, guides, cue, model):
    """Asks for each residual, and then yields values and sizes with PAD more on each side.

    So have the `guides`, each (values, sizes, width, ahead).
    """
    thresholds, tail, fast, coarseness, filters, weights = model
    x, sizes, slope, slow = [before] * PAD, [0] * PAD, 0, fast
    for t in range(PAD, PAD + times):
        activity = slope = (slope + 16 * abs(x[t - 1] - x[t - 3])) >> 1
        near = 0
        if guides:
            g, z = guides[-1][0], guides[0][1]
            activity += 256 * min(abs(g[t + 1] - g[t - 1]), 2**22) >> cue
            near = (z[t - 1] + 2 * z[t] + z[t + 1]) >> 2
        state, terms = sum(threshold <= activity for threshold in thresholds), []
        for window in (
            x[t - order :],
            *(g[t + ahead - width + 1 : t + ahead + 1] for g, _, width, ahead in guides),
        ):
            terms += [*map(operator.sub, window[1:], window), window[-1]]
        step = wrap(sum(map(operator.mul, filters[state], [*terms, 256])), 32) >> (8 - coarseness)
        whole = (step + 128) >> 8
        signs = 4096, fast, slow, 16 * min(activity, 2**26), near
        r = yield tail, sum(map(operator.mul, weights[state], signs)) >> 16, step - 256 * whole
        x.append(x[-1] + whole + r)
        sizes.append(abs(256 * clamp(r, -(2**20), 2**20) - (step - 256 * whole)))
        fast, slow = fast + ((sizes[-1] - fast) >> 2), slow + ((sizes[-1] - slow) >> 5)
    yield x + x[-1:] * PAD, sizes + [0] * PAD


def read_model(fields, taps):
    count, tail = divmod(fields.number(), 4)
    thresholds = list(accumulate(fields.number() for _ in range(count)))
    first_size, coarseness = fields.number(), fields.number()
    filters = [[factor >> coarseness for factor in row] for row in fields.factors(count + 1, taps + 1)]
    return thresholds, tail, first_size, coarseness, filters, fields.factors(count + 1, 5)


def predictive_lead(fields, track, earlier, in_lanes):
    n = len(track)
    count = clamp(n // 4096, 1, 8)
    times, order = -(-n // count), 4 * fields.number()
    zeros = [0] * (times + 2 * PAD)
    if order == 0:
        earlier.insert(0, [(zeros, zeros)] * count)
        return [0] * n
    parts = [(track + track[-1:] * count)[s * times : (s + 1) * times] for s in range(count)]
    sources = [[(part[:1] * PAD + part + part[-1:] * PAD, zeros) for part in parts], *earlier]
    guides = [(sources[fields.number()], *divmod(fields.number(), 16)) for _ in range(fields.number())]
    cue = fields.number() if guides else None
    model = read_model(fields, order + sum(4 * quads for _, _, quads in guides))
    strands = []
    for s, before in enumerate([fields.signed() for _ in range(count)]):
        own = [(*source[s], 4 * quads, ahead) for source, ahead, quads in guides]
        strands.append(decode_strand(before, times, order, own, cue, model))
    code, yielded = LaneCode(fields) if in_lanes else RangeCodes(fields, count), list(map(next, strands))
    for _ in range(times):
        yielded = [strand.send(r) for strand, r in zip(strands, code.residuals(yielded), strict=True)]
    code.end()
    strands = yielded
    earlier.insert(0, strands)
    x, k = [value for values, _ in strands for value in values[PAD:-PAD]], 2 ** fields.number()
    tau = fields.number() if k > 1 else 1
    return [k * x[i] - sum(x[i - d] for d in range(tau, k * tau, tau) if d <= i) for i in range(n)]


def wavelet_lead(fields, layer, track, has_cue):
    remainder = layer.next_lead(fields, forward([16 * v for v in track], layer.ends) if has_cue else ())
    series = [clamp((r + 16 * v + 128) >> 8, -(2**24), 2**24) for r, v in zip(remainder, track, strict=True)]
    if step := fields.number():
        series = [value + step * extra for value, extra in zip(series, fields.list(len(track)), strict=True)]
    return series


def finish(fields, series, dtype):
    flags, offset, width = fields.number(), fields.signed(), 8 * dtype.itemsize
    values, largest = [value + offset for value in series], 2 ** (width - 1) - 1
    if flags & 1:
        scale, phase = fields.real(), fields.real()
        values = [(k + phase) / scale if flags & 2 else (k + phase) * scale for k in values]
    if dtype.kind == "i":
        low = fields.signed() if flags & 4 else -largest
        high = low + fields.number() if flags & 4 else largest
        values = [clamp(round(value), low, high) for value in values]
    samples = np.array(values, dtype)
    words = samples.view(f"<i{dtype.itemsize}")

    def rank(word):
        return word ^ largest if word < 0 and dtype.kind == "f" else word

    if flags & 8:
        extras = fields.list(len(series))
        words[:] = [
            rank(wrap(rank(word) + extra, width)) for word, extra in zip(words.tolist(), extras, strict=True)
        ]
    if flags & 16:
        edges = list(accumulate(fields.list(2 * fields.number())))
        places = [i for start, stop in zip(edges[::2], edges[1::2], strict=True) for i in range(start, stop)]
        planes, count = fields.packed(), 1 if flags & 32 else len(places)
        words[places] = [int.from_bytes(planes[i::count], "little", signed=True) for i in range(count)]
    return samples


def patch(fields, samples):
    n, levels, c = len(samples), fields.number(), fields.number()
    cells = list(accumulate(fields.list(((n - 1) >> c) + 1)))
    ends, grades = Layer(n, levels).ends, []
    for band, (start, end) in enumerate(pairwise([0, *ends])):
        s = min(levels - band + 1, levels)
        grades += [max(cells[i << s >> c : ((i + 1 << s) - 1 >> c) + 1]) for i in range(end - start)]
    model, indices, cue = new_model(), (), [g and 1 << min(g - 1, 5) for g in grades]
    for lead in samples.T:
        e, step, low, high = fields.signed(), fields.number(), fields.real(), fields.real()
        indices = coefficient_code(fields.blob(), ends, model, indices, cue)
        steps = [g and max(step * (65536, 46341)[(g - 1) & 1] >> 16 + ((g - 1) >> 1), 1) for g in grades]
        values = inverse([clamp(q * s, -(2**39), 2**39) for q, s in zip(indices, steps, strict=True)], ends)
        for i, value in enumerate(values):
            is_there = (
                lead[i] != np.iinfo(lead.dtype).min if lead.dtype.kind == "i" else math.isfinite(lead[i])
            )
            if is_there and (change := clamp((value + 128) >> 8, -(2**24), 2**24)):
                lead[i] = clamp(float(lead[i]) + math.ldexp(change, e), low, high)
    return samples


def decode_samples(fields, n, leads, dtype):
    method = fields.number()
    if method == 3:
        return patch(fields, decode_samples(fields, n, leads, dtype))
    is_wavelet = method == 1
    groups = [read_group(fields) for _ in range(fields.number())]
    m = sum(width * (max(labels) + 1) for width, labels, _ in groups)
    shapes = Layer(m, min(6, bits(m) - 1)) if groups else None
    remainders, earlier, columns = Layer(n, fields.number()) if is_wavelet else None, [], []
    for _ in range(leads):
        track = lay_track(shapes.next_lead(fields), groups, n) if groups else [0] * n
        if is_wavelet:
            series = wavelet_lead(fields, remainders, track, bool(groups))
        else:
            series = predictive_lead(fields, track, earlier, method == 2)
        columns.append(finish(fields, series, dtype))
    return np.column_stack(columns)


def decode_payload(fields, n, leads, dtype):
    samples = decode_samples(fields, n, leads, dtype)
    assert fields.unsigned(4) == crc32(samples.tobytes()) and not any(fields.data[fields.at :])
    return samples


def read_description(body):
    dtype, leads = np.dtype(("<i2", "<i4", "<f4", "<f8")[body.number()]), body.number()
    found = {"length": body.number() - 1, "fs": body.real(), "bound": (body.number(), body.real())}
    for name in "gain", "baseline":
        found[name] = tuple(body.real() for _ in range(leads)) if dtype.kind == "i" else None
    found["resolution"] = tuple(body.signed() for _ in range(leads)) if body.number() else None
    counts = {"name": 1, "leads": leads, "comments": body.number(), "notes": body.number()}
    for name, count in counts.items():
        found[name] = tuple(body.blob().decode("utf-8", "surrogatepass") for _ in range(count))
    return dtype, {**found, "name": found["name"][0]}


def decode(data):
    """Returns the samples, and the header's fields by name."""
    file = Fields(data)
    assert file.raw(8) == bytes.fromhex("89 45 43 47 5A 0D 0A 1A")
    version, body = file.unsigned(1), Fields(file.packed())
    dtype, description = read_description(body)
    assert version == 1 or (version, body.data[body.at :]) == (3, bytes(3))  # no flags and no sections
    seed, leads = crc32(data[: file.at]), len(description["leads"])
    assert file.unsigned(4) == seed
    blocks, entries = [np.empty((0, leads), dtype)], []
    while (mark := file.raw(2)) == b"\xec\xb1":
        offset, start, n, size = file.at - 2, file.number(), file.number(), file.number()
        assert start == sum(map(len, blocks)) and 4096 * size >= n * leads
        assert crc32(data[offset : file.at], seed) & 65535 == file.unsigned(2)
        blocks.append(decode_payload(Fields(file.raw(size)), n, leads, dtype))
        entries.append((n, file.at + 4 - offset, crc32(data[offset : file.at], seed)))
        assert file.unsigned(4) == entries[-1][2]
    offset = file.at - 2
    assert mark == b"\xec\x1d"
    assert [(file.number(), file.number(), file.unsigned(4)) for _ in range(file.number())] == entries
    assert (file.unsigned(4), file.unsigned(4)) == (len(data) - offset, crc32(data[offset:-4], seed))
    return np.concatenate(blocks), description


def decode_extras(data):
    """Of a file of version 2 with a dated start: that, the annotations, and each other channel."""
    file = Fields(data)
    assert file.raw(9) == bytes.fromhex("89 45 43 47 5A 0D 0A 1A 02")
    read_description(body := Fields(file.packed()))
    seed = file.unsigned(4)
    assert body.number() == 3
    start = (
        timedelta(seconds=body.number(), microseconds=body.number(), days=body.number() - 1) + datetime.min
    )
    marks, count = body.number(), body.number()
    entries = [(body.blob().decode(), body.blob().decode(), body.number()) for _ in range(count)]
    directory = Fields(data[-8 * (count + 1) - 4 :])
    sizes = [directory.unsigned(8) for _ in range(count + 1)]
    assert directory.unsigned(4) == crc32(directory.data[:-4], seed)
    edges = accumulate(sizes, initial=len(data) - len(directory.data) - sum(sizes))
    first, *channels = (data[low:high] for low, high in pairwise(edges))
    section = Fields(first)
    assert section.raw(9) == data[:8] + b"\0"
    body = Fields(section.packed())
    assert section.unsigned(4) == crc32(first[:-4], seed)
    kinds = []
    for _ in range(body.number()):
        fs, text, lasts, seconds = body.real(), body.blob().decode(), body.number(), body.real()
        kinds.append(
            (fs, text, seconds if lasts else None, body.blob().decode(), *(body.signed() for _ in range(4)))
        )
    labels = [body.number() for _ in range(marks)]
    samples = accumulate(body.signed() for _ in labels)
    annotations = [(sample, *kinds[label]) for sample, label in zip(samples, labels, strict=True)]
    return (
        start,
        annotations,
        [(entry, decode(channel)[0]) for entry, channel in zip(entries, channels, strict=True)],
    )
