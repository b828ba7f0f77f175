"""Philips' Sierra XML, versions 1.03 and 1.04."""

from base64 import b64decode
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import NDArray

from ecgfast._base.errors import FormatError
from ecgfast._base.extras import Trace
from ecgfast.io._columns import as_stored
from ecgfast.io._moments import moment_in
from ecgfast.io._options import Options
from ecgfast.io._record_file import RecordFile
from ecgfast.io._refusals import as_damage, library
from ecgfast.io.hospital._leads import from_leads, lead_name
from ecgfast.io.hospital._xml import attribute, read_xml, text_of
from ecgfast.quality._shared import STANDARD_LEADS

_WHAT = "Philips XML"
_TWELVE_LEADS = ("STD-12", "10-WIRE")
_MOST_PACKED_BYTES = 2**21  # a resting ECG has some 50,000, and a byte may unpack to several hundred


def open_philips(path: Path, options: Options) -> RecordFile:
    root = read_xml(path, _WHAT)
    waves, signal = root.find(".//parsedwaveforms"), root.find(".//signalcharacteristics")
    if waves is None or signal is None:
        raise FormatError(
            "it is XML of no known layout: Philips', but without its waveforms; export it again"
        )
    with as_damage(_WHAT):
        fs = float(waves.get("samplespersecond") or text_of(signal, "samplingrate"))
        step = float(
            waves.get("resolution") or text_of(signal, "resolution") or text_of(signal, "signalresolution")
        )
        zero = float(waves.get("signaloffset") or text_of(signal, "signaloffset", "0"))
        names = _names(waves, signal)
        leads = _stored(waves, len(names), round(float(waves.attrib["durationperchannel"]) * fs / 1000))
        if names[:6] == list(STANDARD_LEADS[:6]):
            _restore_limb_leads(leads)
        traces = [
            Trace(name, "uV", fs, as_stored(lead), 1 / step, zero)
            for name, lead in zip(names, leads, strict=True)
        ]
    start = " ".join(attribute(root, ".//dataacquisition", part) for part in ("date", "time"))
    return from_leads(traces, options, moment_in(start))


def _names(waves: Element, signal: Element) -> list[str]:
    if labels := waves.get("leadlabels", "").split():
        return [*map(lead_name, labels[: int(waves.get("numberofleads", len(labels)))])]
    count = min(int(text_of(signal, "numberchannelsvalid") or text_of(signal, "numberchannelsallocated")), 64)
    standard = STANDARD_LEADS if text_of(signal, "acquisitiontype") in _TWELVE_LEADS else ()
    return [*standard, *(f"ECG{number + 1}" for number in range(len(standard), count))][:count]


def _stored(waves: Element, count: int, length: int) -> NDArray[np.int64]:
    """Leads by samples. There may be unused channels after them."""
    packing = (waves.get("compressmethod") or waves.get("compression") or "").upper()
    packing = "" if packing == "UNCOMPRESSED" or waves.get("compressflag", "").lower() == "false" else packing
    encoding, text = waves.get("dataencoding", "").lower(), waves.text or ""
    if packing not in ("", "XLI") or encoding not in ("base64", "plain"):
        raise FormatError(f"it is {_WHAT} that is packed in an unknown way; export it as aECG")
    leads: Any
    if packing:
        if len(data := b64decode(text)) > _MOST_PACKED_BYTES:
            raise FormatError(f"its packed samples are over {_MOST_PACKED_BYTES >> 20} MiB; export less")
        leads = [lead[:length] for lead in library("sierraecg.xli", _WHAT).xli_decode(data, [])[:count]]
    else:
        leads = (
            np.array(text.split(), np.int64) if encoding == "plain" else np.frombuffer(b64decode(text), "<i2")
        )[: count * length]
    return np.array(leads, np.int64).reshape(count, length)


def _restore_limb_leads(leads: NDArray[np.int64]) -> None:
    """Packed files keep of III to aVF only what I and II do not explain. III shows whether this one does."""
    first, second, third = leads[:3]
    if np.abs(third).sum() < np.abs(second - first - third).sum():
        third[:] = second - first - third
        leads[3] = -leads[3] - (first + second) // 2
        leads[4] = (first - third) // 2 - leads[4]
        leads[5] = (second + third) // 2 - leads[5]
