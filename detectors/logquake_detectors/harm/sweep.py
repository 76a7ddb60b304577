"""Take rows in the order of time, one tick at a time, and stop at the first tick that has something to tell."""

from typing import Any, NamedTuple

from numpy.typing import NDArray

from logquake_detectors.arrays import Floats, Indices, Ints
from logquake_detectors.compiled import lean_kernel
from logquake_detectors.harm import absences, schedules
from logquake_detectors.harm.durations import add_duration
from logquake_detectors.harm.gauges import is_rare, observe
from logquake_detectors.harm.pairs import choose_leaders, falls_behind
from logquake_detectors.harm.records import (
    BORN,
    HOST,
    JOB,
    LISTED_FROM,
    MARKED,
    MISSED,
    NEVER,
    NONE,
    RISEN,
    SILENT,
    STOPPED,
    UNFOLLOWED,
    UPSTREAM,
    Records,
)
from logquake_detectors.outcomes import INFO
from logquake_detectors.prefetch import prefetch
from logquake_detectors.settings import DAY, MINUTE, SECOND

WARM_UP = 10 * MINUTE
"""For so long after a job's or a service's first line, all that it logs is taken as ordinary."""
SERVER_ERROR = 500
_CONFIRM = (30 * SECOND, 2 * MINUTE)
_CONFIRM_SHARE = 0.001
"""A sign must last this share of the job's age, within the bounds above: a longer history holds more blips."""
BLOCK = 64
_KNOWN_REQUESTS = 100
_REPAIR_AFTER = 20_000
_AHEAD = 8
"""The lines of many machines do not fit in the cache, so each is asked for this many rows before its turn."""


class Rows(NamedTuple):
    time: Ints
    counts: Ints
    status: NDArray[Any]
    duration: NDArray[Any]
    route: Indices
    """Rows that go to the same lines and sources share a route."""
    lines: Indices
    """By route: the service's line and the member's; none for a debug line."""
    entity: Indices
    """By route."""
    sources: Indices
    """By entity: the job, its service, and then the others that it is a part of."""


class Tables(NamedTuple):
    clock: Records
    sources: Records
    source_watches: Records
    lines: Records
    watches: Records
    schedules: Records
    pairs: Records
    gauges: Records
    histograms: Records
    bins: Floats
    news: Records
    touched: Indices
    """Room for the sources, and the lines, that a tick has touched. The latter is free once they have been judged."""
    dues: Ints
    """For each `BLOCK` of sources, and of schedules: none of them is due before this. 0 if that is not known yet."""


@lean_kernel
def sweep(rows: Rows, at: int, until: int, wake: int, tables: Tables) -> int:
    """Go on from row `at` to the time `until`, or `wake`, or the first tick with news. Returns the next row."""
    clock = tables.clock[0]
    clock.news = 0
    while clock.now < until and not clock.news:
        due = min(wake, clock.silence_due, clock.schedule_due, rows.time[at] + 1 if at < len(rows.time) else NEVER)
        clock.now = min(until, (max(due - 1, clock.now) // clock.tick + 1) * clock.tick)
        clock.confirm = min(max(int(_CONFIRM_SHARE * (clock.now - clock.first)), _CONFIRM[0]), _CONFIRM[1])
        at, sources, lines = _count(rows, at, tables)
        _close_tick(tables, sources, lines)
        if clock.now >= clock.silence_due:
            _find_silent(clock, tables.sources, tables.source_watches, tables.dues[0], tables.news)
        if clock.now >= clock.schedule_due:
            _find_missed(clock, tables.schedules, tables.source_watches[0], tables.dues[1], tables.news)
        if clock.now >= wake:
            break
    return at


@lean_kernel
def _tell(clock: Any, news: Records, what: int, row: int) -> None:
    news[clock.news].what, news[clock.news].row = what, row
    clock.news += 1


@lean_kernel
def _count(rows: Rows, at: int, tables: Tables) -> tuple[int, int, int]:
    """Add the tick's rows to their lines and sources. Returns the next row, and how many of each were touched."""
    clock, sources, lines, touched = tables.clock[0], tables.sources, tables.lines, tables.touched
    times, routes, route_lines, entity_sources = rows.time, rows.route, rows.lines, rows.sources
    touched_sources = touched_lines = 0
    while at < len(times) and times[at] < clock.now:
        time, count, route, status, bin = times[at], rows.counts[at], routes[at], rows.status[at], rows.duration[at]
        at += 1
        if at + 2 * _AHEAD < len(times):
            prefetch(route_lines, routes[at + 2 * _AHEAD])
            prefetch(rows.entity, routes[at + 2 * _AHEAD])
            prefetch(lines, route_lines[routes[at + _AHEAD], 1])
        if count <= 0:
            continue
        for side in range(2):
            row = route_lines[route, side]
            if row != NONE:
                line = lines[row]
                if not line.new:
                    touched[1, touched_lines], line.first = row, time
                    touched_lines += 1
                    if line.failure:
                        prefetch(tables.gauges, line.gauges)
                        prefetch(tables.gauges, line.gauges + 1)
                    if line.regular:
                        prefetch(tables.watches, row)
                        prefetch(tables.schedules, row)
                line.new, line.latest = line.new + count, time
        row, entity = route_lines[route, 0], rows.entity[route]
        ordinary = 0 if row == NONE else count * (lines[row].regular | lines[row].routine)
        timed, slow, median, in_pod = False, False, 0, 0
        place = NONE if row == NONE or bin < 0 else lines[row].histogram
        if place != NONE:
            histogram = tables.histograms[place]
            timed, slow, median = histogram.slow_from > 0, 0 < histogram.slow_from <= bin, histogram.median
            if not tables.gauges[sources[entity_sources[entity, 1]].gauges + 1].held:
                add_duration(histogram, tables.bins[place], bin, count, time)
        for column in range(entity_sources.shape[1]):
            number = entity_sources[entity, column]
            if number == NONE:
                break
            source = sources[number]
            if not source.first:
                touched[0, touched_sources], source.first = number, time
                touched_sources += 1
            source.latest = time
            in_pod |= source.roaming
            if in_pod and source.role == HOST:
                tables.source_watches[number].runs_pods = 1
            if row != NONE:
                source.new_lines += count
                source.new_ordinary += ordinary
                if status > 0 or timed:
                    source.new_requests += count * (status > 0)
                    source.new_failed += count * (status >= SERVER_ERROR)
                    source.new_timed += count * timed
                if slow:
                    source.new_slow += count
                    source.slow_bins += count * bin
                    source.usual_bins += count * median
    return at, touched_sources, touched_lines


@lean_kernel
def _close_tick(tables: Tables, touched_sources: int, touched_lines: int) -> None:
    clock, sources, lines, news, gauges = tables.clock[0], tables.sources, tables.lines, tables.news, tables.gauges
    for row in tables.touched[0, :touched_sources]:
        source = sources[row]
        if not source.born:
            source.born = source.first
            if source.role != JOB and clock.now - clock.first > WARM_UP:
                _tell(clock, news, BORN, row)
        source.lines += source.new_lines
        source.ordinary += source.new_ordinary
        source.ticks += source.new_ordinary > 0
        source.requests += source.new_requests
        source.timed += source.new_timed
    for row in tables.touched[1, :touched_lines]:
        line = lines[row]
        source = sources[line.source]
        if not line.born:
            line.born, line.known_since, source.kinds = line.first, line.first, source.kinds + 1
        if line.count < LISTED_FROM <= line.count + line.new:
            line.next, source.head = source.head, row
        line.count += line.new
        if line.gauges != NONE and line.failure:
            _judge_failure(clock, line, source, sources, gauges, news)
        if line.regular:
            schedule, watch = tables.schedules[row], tables.watches[row]
            if not source.roaming:
                schedules.run(schedule, clock, line.first, watch.last)
                if schedule.due != NEVER:
                    clock.schedule_due, tables.dues[1, row // BLOCK] = min(clock.schedule_due, schedule.due), 0
            absences.see(watch, clock, line.first, line.latest, source.ticks)
        if line.mark:
            absences.see(tables.watches[row], clock, line.first, line.latest, source.ticks)
            line.routine = absences.never_rests(tables.watches[row], line.born)
            routine = line.routine or (line.peers != NONE and lines[line.peers].routine)
            if line.tells and not routine and clock.now - clock.first > WARM_UP:
                _tell(clock, news, MARKED, row)
        line.new = 0
    for row in tables.touched[0, :touched_sources]:
        source, watch = sources[row], tables.source_watches[row]
        if source.gauges != NONE and (source.new_failed or source.new_slow):
            _judge_requests(clock, source, sources[source.service], gauges, news)
        if source.role != UPSTREAM and not source.roaming:
            absences.see(watch, clock, source.first, source.latest, _others(clock, sources, row))
            if 2 * source.ordinary < source.lines:
                source.due = NEVER  # what mostly complains has recovered when it falls silent
            elif source.due == NEVER:  # a look that is too early only sets the next one
                source.due = absences.next_look(watch, source.born, clock)
                if source.due != NEVER:
                    clock.silence_due, tables.dues[0, row // BLOCK] = min(clock.silence_due, source.due), 0
        # Looking at all kinds only after half as many lines keeps the cost per line constant.
        if source.kinds > 1 and 2 * (source.ordinary - source.scanned) >= source.kinds:
            _find_stopped(clock, source, lines, tables.watches, tables.pairs, tables.touched[1], news)
        source.new_lines = source.new_ordinary = source.new_requests = source.new_failed = 0
        source.new_timed = source.new_slow = source.first = 0
        source.slow_bins = source.usual_bins = 0


@lean_kernel
def _others(clock: Any, sources: Records, row: int) -> int:
    """The ticks in which a source's others went on. The job has only the clock."""
    return int(clock.now // clock.tick if sources[row].role == JOB else sources[0].ticks)


@lean_kernel
def _is_young(clock: Any, service: Any) -> bool:
    """A program that speaks only to complain has no warm-up of its own."""
    return bool(clock.now - (service.born if service.ordinary else clock.first) <= WARM_UP)


@lean_kernel
def _judge_failure(clock: Any, line: Any, source: Any, sources: Records, gauges: Records, news: Records) -> None:
    service = sources[source.service]
    young = _is_young(clock, service)
    for row in range(line.gauges + line.refusal, line.gauges + 2):
        gauge = gauges[row]
        peers = gauges[row if gauge.peers == NONE else gauge.peers]
        rare = is_rare(
            gauges[line.gauges if gauge.peers == NONE else gauge.peers - row + line.gauges], clock.now - clock.first
        )
        if row == line.gauges:
            since = service.born if service.ordinary else clock.first
            total, trials = (clock.now - since) / clock.tick, 1.0
        elif line.failure == INFO:
            return
        elif gauge.held or not (rare and gauges[row - 1].held):
            total, trials = float(source.lines), float(source.new_lines)
        else:  # a failure that hardly ever comes has no share to speak of
            gauge.learned_to, gauge.level, gauge.ticks = source.lines, 0, 0
            return
        risen = observe(gauge, peers, clock, total, trials, line.new, line.first, line.latest, young)
        if gauge.ticks == 1:
            gauge.beside = source.ordinary if row == line.gauges else sources[0].lines
        if risen or ((rare or line.failure == INFO) and row == line.gauges and not gauge.held):
            _tell(clock, news, RISEN, row)


@lean_kernel
def _judge_requests(clock: Any, source: Any, service: Any, gauges: Records, news: Records) -> None:
    for slow in range(2):
        row = source.gauges + slow
        gauge, hits = gauges[row], source.new_slow if slow else source.new_failed
        if hits:
            total, trials = (source.timed, source.new_timed) if slow else (source.requests, source.new_requests)
            peers, young = gauges[row if gauge.peers == NONE else gauge.peers], _is_young(clock, service)
            # One backend or machine may be slower than its peers by nature. A new pod is held to theirs at once.
            young = young or (gauge.peers != NONE and not source.roaming and total <= _KNOWN_REQUESTS)
            if observe(gauge, peers, clock, float(total), float(trials), hits, source.first, source.latest, young):
                _tell(clock, news, RISEN, row)
            gauge.slow_bins += slow * source.slow_bins
            gauge.usual_bins += slow * source.usual_bins


@lean_kernel
def _find_stopped(
    clock: Any, source: Any, lines: Records, watches: Records, pairs: Records, room: Indices, news: Records
) -> None:
    source.scanned, row, warm = source.ordinary, source.head, clock.now - clock.first > WARM_UP
    while row != NONE:
        line, pair = lines[row], pairs[row]
        prefetch(watches, line.next)
        prefetch(pairs, line.next)
        if line.regular:
            if warm and absences.has_stopped(watches[row], line.known_since, clock, source.ticks):
                _tell(clock, news, STOPPED, row)
            if pair.leader != NONE and falls_behind(pair, line.count, lines[pair.leader].count, clock) and warm:
                _tell(clock, news, UNFOLLOWED, row)
        row = line.next
    since = source.ordinary - source.paired
    if since >= min(max(source.paired, 100), _REPAIR_AFTER) or (since >= 100 and clock.now - source.paired_at > DAY):
        source.paired, source.paired_at = source.ordinary, clock.now
        choose_leaders(source.head, lines, pairs, room)


@lean_kernel
def _block(block: int, rows: int) -> range:
    return range(block * BLOCK, min(block * BLOCK + BLOCK, rows))


@lean_kernel
def _find_silent(clock: Any, sources: Records, watches: Records, dues: Ints, news: Records) -> None:
    clock.silence_due = NEVER
    for block in range(len(sources) // BLOCK + 1):
        if dues[block] <= clock.now:
            dues[block] = NEVER
            for row in _block(block, len(sources)):
                source = sources[row]
                if source.due <= clock.now and _is_silent(clock, source, watches[row], _others(clock, sources, row)):
                    _tell(clock, news, SILENT, row)
                dues[block] = min(dues[block], source.due)
        clock.silence_due = min(clock.silence_due, dues[block])


@lean_kernel
def _is_silent(clock: Any, source: Any, watch: Any, others: int) -> bool:
    """Also sets when to look again."""
    silent = watch.last - clock.first > WARM_UP and absences.has_stopped(watch, source.born, clock, others)
    source.due = NEVER if watch.held or silent else absences.next_look(watch, source.born, clock)
    return bool(silent)


@lean_kernel
def _find_missed(clock: Any, table: Records, job: Any, dues: Ints, news: Records) -> None:
    clock.schedule_due = NEVER
    for block in range(len(table) // BLOCK + 1):
        if dues[block] <= clock.now:
            dues[block] = NEVER
            for row in _block(block, len(table)):
                schedule = table[row]
                if schedule.due <= clock.now:
                    schedule.due = NEVER
                    if not schedule.held and not job.held:  # while nothing at all arrives, that is the one finding
                        _tell(clock, news, MISSED, row)
                dues[block] = min(dues[block], schedule.due)
        clock.schedule_due = min(clock.schedule_due, dues[block])
