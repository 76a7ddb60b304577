"""What the words of a template say: whether something failed, how gravely, and whether a program starts or stops.

Stated levels are not enough. Vendors log a dead power supply as a notice and a stranger's wrong password as an error,
and many logs state no level at all.
"""

import re
from functools import lru_cache
from typing import NamedTuple

from logquake_detectors.outcomes import DEBUG, ERROR, FATAL, INFO, WARNING

NO_MARK, START, STOP, REBOOT = range(4)
_LONGEST = 400
_ALIKE = 0.75


def _any_of(alternatives: str) -> re.Pattern[str]:
    """One alternative a line, or several with ` | ` between them. Each must begin a word."""
    parts = [part for line in alternatives.strip().splitlines() for part in line.strip().split(" | ")]
    return re.compile(rf"(?<![a-z0-9])(?:{'|'.join(parts)})")


# Never harmless: a crash, or something that has run out or broken for good.
_GRAVE = _any_of(r"""
    panic(ked)?\b | segfault | segmentation (fault|violation) | sig(segv|abrt|bus)\b | core dump(ed)?\b | dumped core
    crash ?loop | (soft|hard) lockup | kernel bug | start request repeated too quickly | general protection
    out ?of ?memory | oom\b | oomkill | cannot allocate memory | memory (size.{0,30})?exhausted
    no space left | disk (is )?full | (file ?system|volume|device|partition|pool|table|spool) .{0,30}is full
    enospc | out of (disk )?space | too many open files | read.only file ?system | remount.{0,30}read.only
    aborting journal | (medium|hardware) error | i/o error,? (on )?dev | uncorrect[ae] | data (loss|damage)
    (power supply|psu|pem|fan)\b.{0,50}(fail(ed|ure)|fault[ye]|not ok|is missing) | thermal shutdown
    edac\b.{0,20}\bue\b | must be vacuumed | split.brain
    (array|raid|pool|volume|md\S*|vdev)\b.{0,40}(degraded|faulted) | degraded ?array
    (lost|no|without) quorum | quorum (is )?lost
""")
_CRASH = _any_of(r"segfault | segmentation fault | core dump | dumped core | oom ?kill | cgroup out of memory")
# Grave where it is rare, though some programs say it every day.
_FATAL = _any_of(r"""
    fatal (error|exception|signal) | (terminated|killed) by signal | stack ?overflow | assertion fail | invariant violat
    blocked for more than | not enough (disk )?space | insufficient (disk|storage) | disk quota exceeded
    too many (clients|connections) | pool (is )?exhausted | no free leases | table full | i/o error\b | corrupt
    unrecover | unreadable.{0,12}sector | machine check (error|exception|event) | integrity (check )?fail
    checksum (error|mismatch|.{0,30}expected) | invalid page | overheat | temperature.{0,30}(critical|exceed|too high)
    (certificate|cert|licen[cs]e) .{0,20}(has|is|was) expired | (certificate|cert) (has )?expired | expired certificate
    lost (\w+ )?power\b | power (loss|lost|outage) | redundancy (is )?lost | on battery
    (power|disk|drive|battery|module|card|fpc|sensor)\b.{0,50}(fail(ed|ure)|fault[ye]|not ok|is missing)
    hold time(r)? expired | loss of signal | fault (major|critical) | (major|critical) (alarm|fault)
    permanently (discarded|lost) | resources? (full|(is|are) insufficient)
    no (live|healthy) upstream | no servers? available | (resource|memory|disk)\b.{0,20}alarm (set|raised)
""")
# An error, whatever level it states.
_SERIOUS = _any_of(r"""
    (fail\w*|unable) to allocate | exhausted | reached .{0,15}max | out of (sockets|ports|addresses|connections|file)
    no (free|available|more) \w+ | no \w+ (available|left)\b
""")
_ERROR = _any_of(r"""
    error\b | exception\b | fatal\b | critical\b | traceback
""")
_FAILURE = _any_of(r"""
    fail | fault[ys]?\b | cannot\b | can ?not\b | can'?t\b | could ?n[o']?t\b | unable | refus | denied | reject
    timed? ?out | deadline exceeded | unreachable | unavailable | unresponsive | not (respond|ready|avail|reachable)
    no (route|response|reply) | down\b | lost\b | offline | unhealthy | dead\b | deadlock | died | crash | abort
    defer | bounced | undeliver | dropp(ed|ing) | discard | exhaust | exceed | overflow | throttl | stall
    retry | back.?off | giving up | gave up | degraded | evict | killed | broken | mismatch | stuck | hung\b | flap
    abnormal | disconnected | declined | nak\b | servfail | restart(ing|ed)\b | respawn | exited | failover
    topology change | slow quer | established to (idle|active) | outcome (no|not|un[a-z]+)\b
    (entering|transition to) (the )?(master|backup|fault|active|standby)
""")
_NO_FAILURE = _any_of(r"""
    (no|0|zero|without|ignor\w+|<\*>) (errors?|fail\w+|exceptions?|faults?|dropped|retries)\b
    \w*(error|fail\w*|timeout|time out|retry|retries|dropped|discard\w*|exception)s? ?= ?(<\*>|\d|null|nil|none)
    (errors|failures|retries|dropped|timeout) ?: ?(<\*>|\d|none)
    (shut|shutting|scal\w+|power\w*|going|slow|count|tear\w*|wind\w*|cool).?down | (error|exception) (log|handl|support)
    (with|of|set|using) .{0,12}timeout | fail ?over (is )?(enabled|ready) | corrected
""")
_ALL_CLEAR = _any_of(r"""
    (alarm|alert|fault|condition|error) (is |was |has )?(cleared|resolved|recovered) | recovery (major|critical|warning)
""")
_RECOVERY = _any_of(r"""
    recovered | restored | cleared | back to normal | (is|to|now|link) (up|ok|normal|healthy|online)\b | resolved\b
    (exits|exited|leaving|left) .{0,30}mode | succeeded | successfully | (re-?)?established | is initiali[sz]ed
""")
_PATH = re.compile(r"(?<![\w<>*])(https?:)?/[\w./%?=&-]+")
_SETTING = re.compile(r"\b\w+=(?:true|false)\b")
_CLIENT = _any_of(r"""
    auth(entication|orization)? ?(fail|error|reject) | (login|logon|password|sasl|pam).{0,25}(fail|incorrect|invalid)
    failed (password|login|logon|publickey|to authenticate|none|keyboard) | (invalid|illegal|unknown|no such) user
    user unknown | (bad|wrong|invalid|incorrect) (password|credential|token|login|username) | preauth | unauthori[sz]ed
    authfail | maximum authentication | break.in attempt | (token|session|jwt|coupon|card).{0,20}expired
    client.{0,25}(abort|clos|cancel|disconnect|denied|sent|went away|reset)
    (closed|reset|aborted|cancell?ed) by (the )?client
    context cancel | broken pipe | bad request | malformed | invalid (request|uri|method|format|character|input)
    validation error | login error | user not found | provided via sni | file does not exist | directory index
    script.{0,40}not found | request failed: uri
    unable to negotiate | banner exchange | (kex|ssh) exchange | bad protocol version | did not receive identification
    (deny|denied|drop|block\w*) (tcp|udp|icmp|ip\b) | access.(list|group) | noqueue | relay\w* (access )?denied
    tls handshake error from | ssl do handshake | ssl (accept|handshake) (error|fail).{0,40}(from|client) | port ?scan
    failed to log(ged)? ?(in|on) | ssl (handshake|accept).{0,5}fail | no auth attempts | peeking | rejected (rcpt|helo)
    unrouteable | for client\b | script unknown | not found http | routing error | (operation|task|request) cancel
    request aborted | method not allowed | csrf | rate.limit | before authentication | login (rejected|denied|refused)
    unsupported (protocol|version) | no shared cipher | denied from | ^client\b.{0,120}denied | security violation
    due to idle | connection to client lost | argument not valid | message not readable | canceling autovacuum
    greylist | (result|outcome)=(no|not|un[a-z]+)\b
""")
_SYMPTOM = _any_of(r"""
    connect | econn | dial\b | timed? ?out | timeout | deadline | unreachable | unavailable | not responding | upstream
    backend | no route | circuit | reset by peer | bad gateway | neighbou?r | nbr\b | peer\b | remote
    (call|request) to | server .{0,60} is down | no servers? available | rpc\b | socket | unhealthy
    health ?check | probe | (status|code|http) (code )?(<\*>|5\d\d) | internal server error | down\b | flap | restart
    failover | (master|backup|fault) state | lost\b
""")
_OWN_POOL = _any_of(r"pool\b.{0,20}(connection is not available|limit of size) | connection from (the )?pool")
_REMOVAL = _any_of(r"(remov|delet|terminat|drain)(ing|ed) (empty )?(node|instance)\b | node \S+ (was |is )?drained")
_MARKS = (
    (STOP, _REMOVAL),
    (REBOOT, _any_of(r"system is rebooting | going down for reboot | reload requested | rebooting (the )?system")),
    (
        STOP,
        _any_of(r"""
        shutting down | shut ?down (complete|request|signal|initiated|in progress) | (requested|initiating) shutdown
        (graceful|system|normal|fast|smart|warm|commencing) shutdown | is shut down | sig(term|int|quit)\b
        signal[:= ]+(term|interrupt|15\b) | (received|caught|got) (\w+ )?signal | exiting (now|graceful)
        exiting$ | power(ing)? ?(down|off) | system (is )?halt | decommission | cordon | draining
        (server|service|worker|application|daemon|consumer) (is )?(stopp|exiting|terminating) | bye bye
        stopping (the )?(\w+ )?(server|service|application|daemon|container) | maintenance mode
    """),
    ),
    (
        START,
        _any_of(r"""
        ^starting$ | starting (up\b|.{0,40}(version|application|server|daemon|gunicorn|\bv<\*>|using java))
        listening( on| at|$)
        (server|service|application|daemon) (has )?started | started .{0,40}application | startup (complete|finished)
        ready (to accept|for) connections | linux version | system restarted | booting\b | graceful restart
        reload(ing|ed)\b | resuming normal operations | deploy(ing|ed)\b | roll(ing)? ?(out|back|update) (of|to|started)
        upgrad(e|ed|ing) \S+ (from |to )?<\*>
    """),
    ),
)
_BUG = re.compile(
    r"(?i:un(expected|handled|caught) (exception|error|rejection)|nil pointer|undefined (method|variable|function))"
    r"|(Type|Attribute|Key|Name|Index|Import|ModuleNotFound|Assertion|Reference|Recursion|ZeroDivision|NoMethod"
    r"|NoSuchMethod|NoClassDefFound|UnboundLocal)Error|(NullPointer|NullReference|ClassCast|OutOfBounds)Exception"
)
_HUMPS = re.compile(r"(?<=[a-z])(?=[A-Z][a-z])|_")
_EXCEPTION = re.compile(r"[a-zA-Z](Exception|Error)\b")


class Wording(NamedTuple):
    level: int
    """The stated level, raised by what the words say."""
    failure: bool = False
    """Something of ours failed. A client's wrong password or broken connection is not that."""
    grave: bool = False
    """The words name a failure that is never harmless, such as a full disk."""
    bug: bool = False
    """It is the program's own mistake, which no input or neighbour excuses."""
    symptom: bool = False
    """It tells of trouble with something that the sender depends on."""
    mark: int = NO_MARK
    client: bool = False
    crash: bool = False
    """One process has died, and its machine goes on."""

    @property
    def refusal(self) -> bool:
        """A client's failure or a plain warning. It is harm only where it takes the place of ordinary lines."""
        return self.client or (self.level == WARNING and not self.failure and not self.mark)


@lru_cache(maxsize=1 << 16)
def read(text: str, stated: int) -> Wording:
    """`stated` is the level that the line gives itself, or `UNSTATED`."""
    if stated == DEBUG:
        return Wording(DEBUG)
    if stated < ERROR and "deprecat" in text[:_LONGEST].lower():  # a caller's mistake, which may fail one day
        return Wording(max(stated, INFO), client=True)
    text = _PATH.sub(" ", _SETTING.sub(" ", text[:_LONGEST]))
    plain, spaced = text.lower(), _HUMPS.sub(" ", text).lower()
    words = _NO_FAILURE.sub(" ", spaced)
    either = f"{words}\n{_NO_FAILURE.sub(' ', plain)}"
    grave, exception = bool(_GRAVE.search(either)), bool(_EXCEPTION.search(text))
    level = max(stated, INFO)
    # In an exception about a connection, such words tell of a hiccup more often than of a disaster.
    if grave or (_FATAL.search(either) and not (exception and _SYMPTOM.search(spaced))):
        level = FATAL
    elif _SERIOUS.search(words) or (stated < INFO and (exception or _ERROR.search(words))):
        level = max(level, ERROR)
    failure = level >= ERROR or bool(_FAILURE.search(words) or _ERROR.search(words))
    if (
        failure
        and not exception
        and (_ALL_CLEAR.search(spaced) or (_RECOVERY.search(spaced) and not grave and not _FAILURE.search(words)))
    ):
        return Wording(INFO)
    if not grave and _CLIENT.search(spaced):
        return Wording(min(level, WARNING), client=True)
    mark = next((mark for mark, pattern in _MARKS if pattern.search(spaced)), NO_MARK)
    if mark and level < ERROR and not _FAILURE.search(words.replace("restart", "")):
        return Wording(level, mark=mark)
    symptom = failure and bool(_SYMPTOM.search(spaced)) and not _OWN_POOL.search(spaced)
    return Wording(
        max(level, WARNING) if failure else level,
        failure,
        grave,
        level >= ERROR and not symptom and bool(_BUG.search(text)),
        symptom,
        crash=grave and bool(_CRASH.search(either)),
    )


def removes_a_host(line: str) -> bool:
    return bool(_REMOVAL.search(line[:_LONGEST].lower()))


@lru_cache(maxsize=1 << 12)
def content_words(text: str) -> frozenset[str]:
    return frozenset(word for word in re.findall(r"[a-z\d]{2,}", text[:_LONGEST].lower()) if word.isalpha())


def are_alike(new: frozenset[str], old: frozenset[str]) -> bool:
    """Nearly the same words, and none of the new ones tells of a failure."""
    added = " ".join(new - old)
    return len(new & old) >= _ALIKE * len(new | old) > 0 and not (
        _FAILURE.search(added) or "exception" in added or "error" in added
    )


def level_of(text: str, stated: int) -> int:
    """For a template whose level is `INFO` also where none was stated."""
    return read(text, -1 if stated == INFO else stated).level
