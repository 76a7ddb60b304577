"""Put the dashboards and rules into Kibana. Harmless to repeat."""

from collections import Counter

from logquake.config.schema import Config
from logquake.errors import BadInput, LogquakeError
from logquake.kibana.client import Kibana
from logquake.kibana.names import Names
from logquake.kibana.objects import ndjson, saved_objects
from logquake.kibana.rules import Rule, rules
from logquake.kibana.sources import Json

_ACTION_KEYS = ("id", "group", "params", "frequency", "uuid", "alerts_filter", "use_alert_data_for_template")
_ERRORS_TOLD = 3


def install(config: Config) -> list[str]:
    """Returns what was done, in sentences."""
    if not (settings := config.kibana):
        return []
    with Kibana(settings, config.elasticsearch) as kibana:
        if settings.space_path:
            _find_space(kibana, settings.space)
        done = _import(kibana, saved_objects(config))
        made = Counter(_put_rule(kibana, rule) for rule in rules(config))
    overview = f"{settings.space_path}/app/dashboards#/view/{Names.of(config).id('overview-dashboard')}"
    return [
        *done,
        f"Kibana rules: {made[True]} created, {made[False]} updated.",
        f"The Overview is at {settings.public_url or settings.url}{overview}",
    ]


def _find_space(kibana: Kibana, space: str) -> None:
    """Kibana would import into a space that does not exist, where nobody sees it."""
    status, _ = kibana.request("find the space", "GET", f"/api/spaces/space/{space}", allow=[403, 404])
    if status == 404:
        raise BadInput(f"Kibana at {kibana.url} has no space {space!r}. Create it, or change kibana.space.")


def _import(kibana: Kibana, objects: list[Json]) -> list[str]:
    path = "/api/saved_objects/_import?overwrite=true"
    _, answer = kibana.request("import the dashboards", "POST", path, ndjson(objects))
    if errors := answer.get("errors"):
        told = "; ".join(_explained(kibana, error) for error in errors[:_ERRORS_TOLD])
        raise LogquakeError(
            f"Kibana at {kibana.url} refused {len(errors)} of {len(objects)} objects: {told}. They need Kibana 8.14 "
            "or later; `setup --export` writes them to files for an import by hand."
        )
    if answer.get("success") is not True or answer.get("successCount") != len(objects):
        raise LogquakeError(
            f"{kibana.url} did not confirm the import of all {len(objects)} objects. Check that kibana.url is Kibana."
        )
    kinds = Counter(saved["type"] for saved in objects)
    done = [f"Imported {kinds['dashboard']} dashboards and {kinds['index-pattern']} data views into Kibana."]
    if any("destinationId" in result for result in answer.get("successResults", ())):
        done.append(
            "Kibana gave some objects new ids, because another space holds ours; links in findings will not open. "
            "Delete the copies in both spaces and run setup again."
        )
    return done


def _explained(kibana: Kibana, failure: Json) -> str:
    error = failure.get("error") or {}
    missing = ", ".join(str(reference.get("id")) for reference in error.get("references", ()))
    detail = error.get("message") or missing
    return kibana.quoted(f"{failure.get('type')} {failure.get('id')} ({error.get('type')}{detail and ': '}{detail})")


def _put_rule(kibana: Kibana, rule: Rule) -> bool:
    """True if the rule is new. An existing one keeps its actions, schedule and tags, and stays off if it is off."""
    operation, path = f"install the rule {rule.name}", f"/api/alerting/rule/{rule.id}"
    if kibana.request(operation, "POST", path, rule.body, allow=[409])[0] != 409:
        return True
    _, old = kibana.request(operation, "GET", path)
    body = {key: rule.body[key] for key in ("name", "schedule", "tags", "params")}
    body |= {key: old[key] for key in ("schedule", "tags", "notify_when", "throttle", "alert_delay") if old.get(key)}
    body["actions"] = [{key: action[key] for key in _ACTION_KEYS if key in action} for action in old.get("actions", ())]
    kibana.request(operation, "PUT", path, body)
    return False
