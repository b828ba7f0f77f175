"""What other packages may use, beside the public names."""

from ecgfast.quality._assess import quality_of
from ecgfast.quality._excused import excusing
from ecgfast.quality._features import lead_features, window_features
from ecgfast.quality._indices import MATCH_SECONDS, band_ratios, skewness_and_kurtosis
from ecgfast.quality._measures import measure, millivolts
from ecgfast.quality._model import CAUSES, LeadJudge, WindowJudge, chance, judges
from ecgfast.quality._reasons import STANDARD_LEADS
from ecgfast.quality._result import for_one_lead
from ecgfast.quality._verdicts import bounded_margins, has_lost_lead, judge_leads

__all__ = [
    "CAUSES",
    "MATCH_SECONDS",
    "STANDARD_LEADS",
    "LeadJudge",
    "WindowJudge",
    "band_ratios",
    "bounded_margins",
    "chance",
    "excusing",
    "for_one_lead",
    "has_lost_lead",
    "judge_leads",
    "judges",
    "lead_features",
    "measure",
    "millivolts",
    "quality_of",
    "skewness_and_kurtosis",
    "window_features",
]
