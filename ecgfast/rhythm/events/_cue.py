"""Whether a few seconds of a stream call for a closer look."""

import numpy as np

from ecgfast.qrs._shared import Leads
from ecgfast.rhythm.events._event import EventRules
from ecgfast.rhythm.events._evidence import Evidence
from ecgfast.rhythm.events._model import EventModel
from ecgfast.rhythm.events._windows import screened


def may_be_ventricular(leads: Leads, model: EventModel, rules: EventRules) -> bool:
    """No episode of the window model begins without a window that is more certain than the rules ask."""
    screen = screened(leads)
    if not screen.suspect.any():
        return False
    odds = Evidence(leads, screen, np.zeros(len(screen.suspect), bool), model).odds
    return bool(odds.max() > np.log(rules.certainty / (1 - rules.certainty)))
