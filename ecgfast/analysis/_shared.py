"""What other packages may use, beside the public names."""

from ecgfast.analysis._analyze import calibrated
from ecgfast.analysis._lead_choice import chosen_lead, first_and_the_rest

__all__ = ["calibrated", "chosen_lead", "first_and_the_rest"]
