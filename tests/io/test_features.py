import numpy as np
import pytest
from numpy.testing import assert_array_equal

from ecgfast import EcgfastError
from ecgfast.io._feature_table import read_features

FEATURES = np.column_stack([np.arange(12) / 8 - 0.5, np.arange(12) * 150])
LABELS, GROUPS = list("NVé" * 4), np.arange(12) % 5


def table(header="rr,width,label,group", row="{a},{b:.0f},{label},{group}"):
    rows = (row.format(i=i, a=a, b=b, label=LABELS[i], group=GROUPS[i]) for i, (a, b) in enumerate(FEATURES))
    return "\n".join([header, *rows]) + "\n"


@pytest.mark.parametrize(
    ("text", "encoding", "options"),
    [
        (table(), "utf-8-sig", {}),
        (table().replace(",", "\t"), "utf-16", {}),
        (table().replace(",", " "), "utf-8", {}),
        (table().replace(",", ";").replace(".", ","), "cp1252", {}),
        ("Beat features\n\n" + table("RR,Width,Class,Group") + ",,,\nEnd\n", "utf-8", {}),
        (table(",0,1,label,group", "{i},{a},{b},{label},{group}"), "utf-8", {}),
        (
            table("kind,who,note,rr,width", "{label},{group}.0,ok,{a},{b}"),
            "utf-8",
            {"label": "KIND", "group": "who"},
        ),
        (table(""), "utf-8", {"label": "2", "group": "-1"}),
    ],
    ids=range(8),
)
def test_text(tmp_path, text, encoding, options):
    (tmp_path / "t.csv").write_text(text, encoding=encoding)
    found = read_features(tmp_path / "t.csv", **options)
    assert_array_equal(found.features, FEATURES)
    assert (found.labels.tolist(), found.groups.tolist()) == (LABELS, GROUPS.tolist())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table("a,b,c,d"), "--label"),
        (table().replace("0.25,900", ",900"), "line 8, column 'rr'.*missing"),
        (table().replace("0.25,900", "x,900"), "line 8, column 'rr'.*not a number"),
        (table().replace("900,N", "900,"), "line 8 has nothing under 'label'"),
        (table().replace("0.25,900", "0,25,900"), "line 8 has 5 cells"),
        ("rr,label\n", "no table"),
    ],
    ids=range(6),
)
def test_bad_text(tmp_path, text, message):
    (tmp_path / "t.csv").write_text(text, encoding="utf-8")
    with pytest.raises(EcgfastError, match=message):
        read_features(tmp_path / "t.csv")


def test_npz(tmp_path):
    np.savez(tmp_path / "t.npz", X=FEATURES, y=LABELS, groups=GROUPS, feature_names=["rr", "width"])
    found = read_features(tmp_path / "t.npz")
    assert_array_equal(found.features, FEATURES)
    assert (found.labels.tolist(), found.groups.tolist(), found.names) == (
        LABELS,
        GROUPS.tolist(),
        ("rr", "width"),
    )
    np.savez(tmp_path / "t.npz", X=FEATURES, y=LABELS[1:])
    with pytest.raises(EcgfastError, match="one entry for each of the 12 rows"):
        read_features(tmp_path / "t.npz")
