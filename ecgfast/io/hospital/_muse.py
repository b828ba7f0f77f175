"""The XML export of GE's MUSE. The rhythm strip is read, and not the median beat."""

import zlib
from base64 import b64decode
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from ecgfast._base.errors import FormatError
from ecgfast._base.extras import Trace
from ecgfast.io._channels import printable
from ecgfast.io._moments import moment_in
from ecgfast.io._options import Options
from ecgfast.io._record_file import RecordFile
from ecgfast.io._refusals import as_damage
from ecgfast.io._units import ARBITRARY
from ecgfast.io.hospital._leads import from_leads, lead_name
from ecgfast.io.hospital._xml import read_xml, text_of

_WHAT = "GE MUSE XML"
_SAMPLE_TYPES = {"1": "i1", "2": "<i2", "4": "<i4"}


def open_muse(path: Path, options: Options) -> RecordFile:
    root = read_xml(path, _WHAT)
    strips = [wave for wave in root.iter("Waveform") if text_of(wave, "WaveformType").lower() == "rhythm"]
    if not strips:
        raise FormatError(f"it is {_WHAT} without a rhythm strip; export it with its waveforms")
    strip = max(strips, key=lambda wave: len(text_of(wave, "LeadData/WaveFormData")))
    leads = strip.findall("LeadData")
    if (
        len(
            {
                (text_of(lead, "LeadTimeOffset", "0"), text_of(lead, "LeadOffsetFirstSample", "0"))
                for lead in leads
            }
        )
        > 1
    ):
        raise FormatError(f"it is {_WHAT} whose leads were not recorded at once; export it as aECG or DICOM")
    with as_damage(_WHAT):
        fs = float(text_of(strip, "SampleBase")) * 10.0 ** int(text_of(strip, "SampleExponent", "0"))
        found = [_lead(lead, fs) for lead in leads]
    notes = [f"it holds {len(strips)} rhythm strips; the longest was read"] * (len(strips) > 1)
    if failed := [trace.name for trace, is_sound in found if not is_sound]:
        notes.append(f"the file's checksum fails, so the samples may be damaged: {', '.join(failed)}")
    start = " ".join(text_of(root, f"TestDemographics/Acquisition{part}") for part in ("Time", "Date"))
    return from_leads([trace for trace, _ in found], options, moment_in(start, day_first=False), notes)


def _lead(lead: Element, fs: float) -> tuple[Trace, bool]:
    """A lead, and whether it passes its checksum."""
    data = b64decode(text_of(lead, "WaveFormData"))
    samples = np.frombuffer(data, _SAMPLE_TYPES[text_of(lead, "LeadSampleSize", "2")])
    name = printable(lead_name(text_of(lead, "LeadID")))
    if len(samples) < int(text_of(lead, "LeadSampleCountTotal", "0")):
        raise FormatError(f"it is {_WHAT} whose lead {name} is cut short; export it again")
    step = float(text_of(lead, "LeadAmplitudeUnitsPerBit").replace(",", "."))
    stored = samples.astype(np.result_type(np.int16, samples.dtype))
    trace = Trace(name, text_of(lead, "LeadAmplitudeUnits", ARBITRARY), fs, stored, 1 / step)
    return trace, int(text_of(lead, "LeadDataCRC32", "0")) % 2**32 in (0, zlib.crc32(data))
