"""DICOM waveforms (part 3, C.10.9 of the standard). Derived groups, such as a median beat, are not read."""

import re
import warnings
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from ecgfast._base.errors import FormatError
from ecgfast._base.extras import Trace, later
from ecgfast.io._channels import Kind, kind_of
from ecgfast.io._columns import as_stored
from ecgfast.io._limits import check_size_to_read_whole, check_unpacked_size
from ecgfast.io._moments import compact_moment
from ecgfast.io._options import Options
from ecgfast.io._record_file import RecordFile
from ecgfast.io._refusals import NoEcgError, as_damage, library, logged_errors
from ecgfast.io._units import ARBITRARY
from ecgfast.io.hospital._leads import LEFT_BEHIND, from_leads, lead_name

_WHAT = "a DICOM file"
_SAMPLE_TYPES = {"SB": "i1", "UB": "u1", "SS": "i2", "US": "u2", "SL": "i4", "UL": "u4"}
_LEAD_CODE = re.compile(r"(?:5\.6\.3-9-|2:)(\d+)")  # SCP-ECG's and MDC's, which number the leads alike
_LEADS = {1: "I", 2: "II", 61: "III", 62: "aVR", 63: "aVL", 64: "aVF"} | {2 + i: f"V{i}" for i in range(1, 7)}
_DEFLATED = "1.2.840.10008.1.2.1.99"
_META_START = 144  # after the preamble, the signature, and the element that gives the size of the rest


def open_dicom(path: Path, options: Options) -> RecordFile:
    pydicom = library("pydicom", _WHAT)
    check_size_to_read_whole(path)
    # Its complaints of invalid values quote them, and they may be a patient's.
    with as_damage(_WHAT), warnings.catch_warnings(action="ignore"), logged_errors("pydicom"):
        _check_inflated_size(pydicom.filereader.read_file_meta_info(path), path)
        dataset = pydicom.dcmread(path)
        if not dataset.get("WaveformSequence"):
            refusal = (
                FormatError
                if "Waveform" in getattr(dataset.get("SOPClassUID"), "name", "Waveform")
                else NoEcgError
            )
            raise refusal(
                "it is a DICOM file without a waveform, such as a picture or a PDF; export the waveform"
            )
        order = "<" if dataset.original_encoding[1] else ">"
        groups = [group for group in dataset.WaveformSequence if not _is_beat(group)]
        if not groups:
            raise FormatError("it is a DICOM file with a median beat and no rhythm strip; export the strip")
        # Groups that begin at once make one recording; the longest decides which.
        groups.sort(key=lambda group: (-round(_duration(group), 3), -int(group.NumberOfWaveformChannels)))
        found: list[tuple[Trace, Kind]] = []
        read = [
            group
            for group in groups
            if _offset(group) == _offset(groups[0]) and _duration(group) > 0.9 * _duration(groups[0])
        ]
        for group in read:
            own = _traces(group, order, dataset.get("Modality") == "ECG")
            taken = {trace.name for trace, _ in found}
            found += [(trace, kind) for trace, kind in own if trace.name not in taken]
        stated = (
            dataset.get("AcquisitionDateTime") or f"{dataset.get('ContentDate')}{dataset.get('ContentTime')}"
        )
        start = later(compact_moment(str(stated)), _offset(groups[0]))
    unread = len(groups) - len(read)
    notes = [
        f"{unread} of its {len(groups)} groups of waveforms cover another time, and were not read"
    ] * bool(unread)
    traces, kinds = [trace for trace, _ in found], [kind for _, kind in found]
    return from_leads(
        traces, options, start, notes, (*LEFT_BEHIND, *["the other waveforms"] * bool(unread)), kinds
    )


def _check_inflated_size(meta: Any, path: Path) -> None:
    if meta.get("TransferSyntaxUID") != _DEFLATED:
        return
    inflater, size = zlib.decompressobj(-zlib.MAX_WBITS), 0
    with open(path, "rb") as file:
        file.seek(_META_START + meta.FileMetaInformationGroupLength)
        while chunk := file.read(2**14):
            check_unpacked_size(size := size + len(inflater.decompress(chunk)), path)


def _duration(group: Any) -> float:
    return int(group.NumberOfWaveformSamples) / float(group.SamplingFrequency)


def _offset(group: Any) -> float:
    return float(group.get("MultiplexGroupTimeOffset") or 0) / 1000


def _is_beat(group: Any) -> bool:
    """A filtered strip too is called derived, but it is longer than any beat."""
    is_named = re.search(r"(?i)median|average|represent", str(group.get("MultiplexGroupLabel")))
    return bool(is_named or group.get("WaveformOriginality") == "DERIVED") and _duration(group) < 2.4


def _traces(group: Any, order: str, is_ecg: bool) -> list[tuple[Trace, Kind]]:
    if group.WaveformSampleInterpretation not in _SAMPLE_TYPES:
        raise FormatError("it is a DICOM file whose samples are coded as sound; export it again")
    dtype, count = (
        order + _SAMPLE_TYPES[group.WaveformSampleInterpretation],
        int(group.NumberOfWaveformChannels),
    )
    stored = np.frombuffer(group.WaveformData, dtype, count * int(group.NumberOfWaveformSamples)).reshape(
        -1, count
    )
    padding = group.get("WaveformPaddingValue")
    samples = np.where(stored == np.frombuffer(padding, dtype, 1)[0], np.nan, stored) if padding else stored
    found = []
    for channel, column in zip(group.ChannelDefinitionSequence, samples.T, strict=True):
        source = (channel.get("ChannelSourceSequence") or [{}])[0]
        code = _LEAD_CODE.fullmatch(str(source.get("CodeValue")))
        name = _LEADS.get(int(code[1]) if code else 0) or lead_name(
            str(source.get("CodeMeaning") or channel.get("ChannelLabel") or "")
        )
        step = float(channel.get("ChannelSensitivity") or 0) * float(
            channel.get("ChannelSensitivityCorrectionFactor") or 1
        )
        unit = str((channel.get("ChannelSensitivityUnitsSequence") or [{}])[0].get("CodeValue") or "")
        unit = unit.replace("[", "").replace("]", "") if step and unit else ARBITRARY  # as in UCUM's mm[Hg]
        zero = -float(channel.get("ChannelBaseline") or 0) / step if step else 0.0
        kind = kind_of(name, unit)
        trace = Trace(name, unit, float(group.SamplingFrequency), as_stored(column), 1 / (step or 1), zero)
        found.append((trace, Kind.ECG if kind is Kind.UNKNOWN and (code or is_ecg) else kind))
    return found
