"""The records that the kernels keep, one for each source, line and gauge. Times are in milliseconds."""

import numpy as np
from numpy.typing import NDArray

Records = NDArray[np.void]

NONE = -1
"""In a field that refers to another record."""
NEVER = 1 << 62
LISTED_FROM = 24
"""A kind of line cannot be missed before it has come so often. Most of a machine's kinds never do."""

JOB, NODE, HOST, SERVICE, MEMBER, UPSTREAM = range(6)
"""The roles of a source. A member is a service on one host or in one pod, and an upstream is a proxy's backend."""
COUNT, SHARE, STATUS, SLOW = range(4)
"""What a gauge follows: the ticks that hold a failure, its share of the lines, and those of 5xx and slow ones."""
RISEN, STOPPED, UNFOLLOWED, MISSED, SILENT, MARKED, BORN = range(7)
"""What a kernel may have to tell."""


def _record(**fields: str) -> np.dtype[np.void]:
    """The names of the fields, by their type. The widest come first, so that nothing is padded."""
    return np.dtype([(name, kind) for kind, names in fields.items() for name in names.split()], align=True)


CLOCK = _record(i8="now first tick confirm silence_due schedule_due tainted_until news")
"""`now` is the end of the last tick, and `confirm` how long a sign must last at the job's present age."""

SOURCE = _record(
    i8="born due ticks lines ordinary requests timed scanned paired paired_at "
    "new_lines new_ordinary new_requests new_failed new_timed new_slow first latest",
    f8="slow_bins usual_bins",
    i4="service gauges head kinds",
    i1="role roaming",
)
"""`lines`, `ordinary` (regular lines), `ticks` (with such a line), `requests` and `timed` count since `born`, without
debug lines; the `new_` fields count within the tick. Of its `kinds` of line, `head` begins the list of those that
are looked after, and `gauges` is the first of its two."""

LINE = _record(
    i8="key born known_since count new first latest told",
    i4="source next peers gauges histogram",
    i1="failure refusal mark tells regular routine",
)
"""One kind of line of a service, or of a member; the latter's `peers` is the service's. `failure` is the level of a
line that tells of one; `INFO` for that of a start, which is one if it keeps coming; and otherwise 0. Of a `refusal`
only the share is followed. A `mark` is told by one of the two, which `tells`, and `told` is the time of the last one
that was. One that is `routine` never rests. A reworded line is `known_since` the birth of the one that it replaced."""

GAUGE = _record(
    i8="start last troubled_at",
    f8="clock learned_to opened_at usual_hits usual_trials lines counted beside slow_bins usual_bins",
    f4="level peak record peer_record peer_usual credit troubled lasted habit",
    i4="source line peers ticks episodes",
    i1="signal held tainted",
)
"""See `gauges`. While it is `held`, its episode is a finding, and only the detector ends it. A
`tainted` episode began with a finding elsewhere, and is not learned. `beside` is what a line's gauge is held against,
as it stood when the episode began: for `COUNT` its source's ordinary lines, and for `SHARE` the job's lines."""

DAY_PARTS = 8
WATCH = _record(
    i8="last ticks back",
    f4="recent_ticks mean_ticks most_ticks mean_gap longest",
    **{f"({DAY_PARTS},)f4": "most_by_part"},
    i4="gaps",
    i1="held runs_pods",
)
"""See `absences`."""

SCHEDULE = _record(i8="run since due", f4="period jitter", i4="streak extras", i1="days_off held")
"""See `schedules`."""

PAIR = _record(
    i8="own led counted start last troubled_at",
    f4="level peak record squares total clean habit",
    i4="leader",
    i1="held",
)
"""See `pairs`."""

HISTOGRAM = _record(i8="halved", f8="total fitted", i4="median slow_from")
NEWS = _record(i4="what row")
