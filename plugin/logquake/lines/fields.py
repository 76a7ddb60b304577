"""The usual names of fields, and how one value is taken from a record, in files and in the cluster alike."""

from collections.abc import Mapping

import orjson


def _names(text: str) -> tuple[str, ...]:
    return tuple(text.split())


# Each list is in order of preference: ECS, OpenTelemetry, then what common loggers and shippers write.
TIME = _names("""
    @timestamp timestamp time_unix_nano timeUnixNano time ts datetime date_time eventTime event_time logtime log_time
    TimeGenerated TimeCreated asctime timeMillis @t _time _SOURCE_REALTIME_TIMESTAMP __REALTIME_TIMESTAMP t.$date
    event.start event.created start_time start_timestamp created_at observedTimeUnixNano observed_timestamp date
    requestReceivedTimestamp time_local time_iso8601 StartUTC
""")
MESSAGE = _names("""
    message body.text body.stringValue body msg log short_message textPayload jsonPayload.message fields.message
    @message @m @mt log_message logmessage _raw event.original error.message content text line description
    jsonPayload.msg RenderedMessage
""")
TYPE = _names(
    "event.code event.action event_name event_id eventId alarm alarm_id alarm_name alarm_type event_type event"
)
LEVEL = _names("""
    log.level severity_text severityText level_name levelname LevelDisplayName level severity loglevel log_level lvl @l
    @level error_severity levelStr s priority
""")
HOST = _names("""
    host.name host.hostname resource.attributes.host.name resource.host.name hostname host _HOSTNAME host_name
    kubernetes.node.name resource.attributes.k8s.node.name kubernetes.host observer.name observer.hostname
    computer machineName device device_name device_id devname node server node.name s-computername
""")
SERVICE = _names("""
    service.name resource.attributes.service.name resource.service.name service service_name serviceName app
    application app_name appname SYSLOG_IDENTIFIER program kubernetes.deployment.name kubernetes.statefulset.name
    kubernetes.daemonset.name kubernetes.cronjob.name kubernetes.container.name kubernetes.container_name
    resource.attributes.k8s.container.name resource.labels.container_name container.name container_name
    process.name log.syslog.appname winlog.provider_name ProviderName
""")
INSTANCE = _names("""
    kubernetes.pod.name kubernetes.pod_name resource.attributes.k8s.pod.name k8s.pod.name resource.labels.pod_name
    service.instance.id resource.attributes.service.instance.id service.node.name pod pod_name
""")
UPSTREAM = _names("""
    upstream.name proxy_upstream_name nginx_ingress_controller.access.upstream.name haproxy.server_name upstream_name
    upstream_cluster
""")
SENDERS = {"host": HOST, "service": SERVICE, "instance": INSTANCE, "upstream": UPSTREAM}
PORT = _names("dstport dst_port id.resp_p")
ZONE = _names("tz timezone time_zone utc_offset")
PLACES = _names("""
    cloud.region resource.attributes.cloud.region region
    cloud.availability_zone resource.attributes.cloud.availability_zone availability_zone zone
    datacenter data_center dc site rack
    orchestrator.cluster.name resource.attributes.k8s.cluster.name cluster
    kubernetes.namespace kubernetes.namespace_name resource.attributes.k8s.namespace.name
    resource.labels.namespace_name
    orchestrator.namespace namespace
""")
"""What lies above a host or a service, from the top of a hierarchy down."""

_TOOK = _names("duration took elapsed latency response_time responseTime elapsed_time time_taken exec_time")


def _took(*endings: str) -> tuple[str, ...]:
    return tuple(name + ending for ending in endings for name in (*_TOOK, "response", "request_time", "time"))


DETAILS = {
    "level": tuple(name for name in LEVEL if name != "priority"),
    "level.opentelemetry": _names("severity_number severityNumber"),
    "level.python": ("levelno",),
    "priority": _names("log.syslog.severity.code syslog.severity priority severity"),
    "error": _names("""
        error.message err.message exception.message attributes.exception.message exception.exception_message error err
        exception errorMessage error_message errmsg attr.error.errmsg attr.message attr.error jsonPayload.error
        fields.error
    """),
    "error.type": _names("""
        error.type err.type exception.type attributes.exception.type exception.class exception.exception_class errorCode
        error.kind error.name err.name errorType
    """),
    "error.trace": _names("""
        error.stack_trace exception.stacktrace attributes.exception.stacktrace stack_trace stacktrace stackTrace
        exc_info traceback err.stack error.stack stack @x
    """),
    "outcome": _names("event.outcome outcome result verdict decision reason"),
    "status": _names("""
        http.response.status_code attributes.http.response.status_code http.status_code attributes.http.status_code
        httpRequest.status res.statusCode response.status response.status_code responseStatus.code status_code
        statusCode http_status http.status http.resp.status response_code response_status DownstreamStatus
        EdgeResponseStatus elb_status_code sc-status status
    """),
    "grpc": _names("rpc.grpc.status_code attributes.rpc.grpc.status_code grpc.code grpc_code grpc_status grpc.status"),
    "duration.ns": ("event.duration", *_took("_ns")),
    "duration.us": _took("_us"),
    "duration.ms": (*_took("_ms", "Ms", "_millis", "Millis"), *_names("responseTime grpc.time_ms attr.durationMillis")),
    "duration.s": (*_took("_s", "_sec", "_seconds"), "request_time", "httpRequest.latency"),
    "duration": (*_TOOK, "time-taken"),
    "method": _names("""
        http.request.method httpRequest.requestMethod request.method req.method request_method RequestMethod http_method
        ClientRequestMethod cs-method method
    """),
    "path": _names("""
        url.path url.original httpRequest.requestUrl request.uri req.url request_uri RequestPath ClientRequestURI
        cs-uri-stem uri path url
    """),
    "request": ("request",),
    "action": _names("verb eventName protoPayload.methodName operationName conn_state"),
    "action.object": _names("objectRef.resource proto"),
    # Fields whose mere presence shows how others are to be read.
    "is.windows": _names("ProviderName LogName Channel winlog.channel"),
    "is.nextcloud": ("reqId",),
    "is.gelf": _names("short_message facility"),
    "is.in_milliseconds": _names("response_flags controller"),
}
"""What a record may say beside its message, by the decoder's name for it."""
IN_MESSAGE = DETAILS | {
    "text": (*(name for name in MESSAGE if name not in ("line", "content", "error.message")), "event"),
    # Inside a message, `host` and `server` are as often whom the program talked to.
    "host": _names("host.name hostname"),
    "service": _names("service.name service_name app_name appname"),
    "upstream": UPSTREAM,
}
"""The fields of JSON or logfmt inside a message."""


def spellings(names: tuple[str, ...]) -> tuple[str, ...]:
    """Each name, also as .NET and journald would write it."""
    cased = ((name, name[0].upper() + name[1:], name.upper()) if len(name) > 2 else (name,) for name in names)
    return tuple(dict.fromkeys(one for forms in cased for one in forms))


# A record is searched no deeper than this, so that a hostile one costs bounded time and stack.
DEEPEST = 32


def value_at(record: Mapping[str, object], field: str) -> str | None:
    """The text of `field`, however the record splits its name: `{"a.b": {"c": 1}}` and `{"a": {"b.c": 1}}` agree.

    `host.name.keyword` is the value of `host.name`, unless the record really has a field called `keyword` there.
    """
    text = _find(record, field, 0)
    if text is None and field.endswith(".keyword"):
        return _find(record, field.removesuffix(".keyword"), 0)
    return text


def as_text(value: object) -> str | None:
    """One string for any JSON value, or None for null, `[]`, `""` and objects.

    A list stands for its least value, so that a record counts once, and the same in whatever order it was stored.
    """
    if isinstance(value, str):
        return value or None
    if isinstance(value, list):
        return min(filter(None, map(as_text, _flat(value))), default=None)
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, int):
        return str(value)
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 2**63 else orjson.dumps(value).decode()
    return None


def _flat(values: list[object]) -> list[object]:
    for _ in range(DEEPEST):
        if not any(isinstance(value, list) for value in values):
            return values
        values = [inner for value in values for inner in (value if isinstance(value, list) else (value,))]
    return [value for value in values if not isinstance(value, list)]


def _find(node: object, path: str, depth: int) -> str | None:
    if depth > DEEPEST:
        return None
    if isinstance(node, list):
        return min(filter(None, (_find(item, path, depth + 1) for item in node)), default=None)
    if not isinstance(node, dict):
        return None
    if path in node and (text := as_text(node[path])) is not None:
        return text
    dot = path.find(".")
    while dot >= 0:
        if path[:dot] in node and (text := _find(node[path[:dot]], path[dot + 1 :], depth + 1)) is not None:
            return text
        dot = path.find(".", dot + 1)
    return None
