"""What can be checked of Kibana's saved objects without Kibana: their structure and their references."""

import json
from collections.abc import Iterator
from itertools import combinations
from typing import Any

Json = dict[str, Any]

# Kibana refuses a dashboard with any other attribute.
_DASHBOARD_KEYS = {
    *("title", "description", "version", "hits", "kibanaSavedObjectMeta", "panelsJSON", "optionsJSON"),
    *("controlGroupInput", "timeRestore", "timeFrom", "timeTo", "refreshInterval"),
}
_REQUIRED = {
    "dashboard": ("title", "kibanaSavedObjectMeta", "panelsJSON"),
    "index-pattern": ("title",),
    "lens": ("title", "visualizationType", "state"),
    "links": ("title", "links"),
    "search": ("title", "kibanaSavedObjectMeta"),
    "tag": ("name", "color"),
    "visualization": ("title", "visState"),
}
_ACCESSORS = {
    *("accessor", "accessors", "xAccessor", "splitAccessor", "metricAccessor", "breakdownByAccessor"),
    *("columnId", "metrics", "primaryGroups", "secondaryGroups", "tagAccessor", "valueAccessor"),
}


def read_export(text: str) -> list[Json]:
    """The last line of an export may be a summary."""
    return [saved for line in text.splitlines() if line and "exportedCount" not in (saved := json.loads(line))]


def walk(value: object) -> Iterator[tuple[str, Any]]:
    """Every key and its value, at any depth."""
    if isinstance(value, dict):
        for key, inner in value.items():
            yield key, inner
            yield from walk(inner)
    elif isinstance(value, list):
        for inner in value:
            yield from walk(inner)


def problems(objects: list[Json]) -> list[str]:
    known = [(saved.get("type"), saved.get("id")) for saved in objects]
    found = [f"{type} {id}: defined twice" for type, id in set(known) if known.count((type, id)) > 1]
    for saved, (type, id) in zip(objects, known, strict=True):
        found += [f"{type} {id}: {problem}" for problem in _of_object(saved, set(known))]
    return found


def _of_object(saved: Json, known: set[tuple[Any, Any]]) -> Iterator[str]:
    type, attributes = saved.get("type", ""), saved.get("attributes", {})
    needed = ["id", "type", "attributes", "references", "coreMigrationVersion"]
    needed += ["typeMigrationVersion"] * (type != "links")
    missing = [key for key in needed if key not in saved] + [k for k in _REQUIRED.get(type, ()) if k not in attributes]
    unreadable = [key for key, value in walk(attributes) if key.endswith("JSON") and not _is_json(value)]
    yield from (f"lacks {key}" for key in missing)
    yield from (f"{key} is not a string of JSON" for key in unreadable)
    if missing or unreadable:
        return
    references = {reference["name"]: (reference["type"], reference["id"]) for reference in saved["references"]}
    yield from (f"refers to the missing {target[0]} {target[1]}" for target in set(references.values()) - known)
    source = json.loads(attributes.get("kibanaSavedObjectMeta", {}).get("searchSourceJSON", "{}"))
    for key, name in walk([attributes, source]):
        if key.endswith("RefName") and name not in references:
            yield f"lacks the reference {name}"
    if type == "lens":
        yield from _of_lens(attributes, set(references))
    if type == "dashboard":
        yield from _of_dashboard(attributes, references)


def _is_json(value: Any) -> bool:
    try:
        json.loads(value)
    except (TypeError, ValueError):
        return False
    return True


def _of_dashboard(attributes: Json, references: Json) -> Iterator[str]:
    yield from (f"has the unknown attribute {key}" for key in attributes.keys() - _DASHBOARD_KEYS)
    panels = json.loads(attributes["panelsJSON"])
    for panel in panels:
        yield from (f"panel {panel['panelIndex']} {problem}" for problem in _of_panel(panel, references))
    for one, other in combinations((panel["gridData"] for panel in panels), 2):
        if one["i"] == other["i"]:
            yield f"two panels are named {one['i']}"
        if all(one[at] < other[at] + other[size] and other[at] < one[at] + one[size] for at, size in ("xw", "yh")):
            yield f"panels {one['i']} and {other['i']} overlap"
    for id, control in json.loads(attributes.get("controlGroupInput", {}).get("panelsJSON", "{}")).items():
        if control["type"] == "optionsListControl" and f"controlGroup_{id}:optionsListDataView" not in references:
            yield f"control {id} has no data view"


def _of_panel(panel: Json, references: Json) -> Iterator[str]:
    index, grid, config = panel["panelIndex"], panel["gridData"], panel["embeddableConfig"]
    if grid["i"] != index or min(grid["x"], grid["y"]) < 0 or grid["x"] + grid["w"] > 48 or grid["h"] < 1:
        yield "is off the grid"
    if "panelRefName" in panel and references.get(f"{index}:{panel['panelRefName']}", [""])[0] != panel["type"]:
        yield f"does not refer to a {panel['type']}"
    if not {"panelRefName", "attributes", "savedVis"} & {*panel, *config}:
        yield "has no content"
    for event in config.get("enhancements", {}).get("dynamicActions", {}).get("events", ()):
        factory = event["action"]["factoryId"]
        name = f"{index}:drilldown:{factory}:{event['eventId']}:dashboardId"
        if factory == "DASHBOARD_TO_DASHBOARD_DRILLDOWN" and name not in references:
            yield "drills down to nothing"
    if panel["type"] == "lens" and "state" in (lens := config.get("attributes", {})):
        for reference in lens["references"]:
            if references.get(f"{index}:{reference['name']}") != (reference["type"], reference["id"]):
                yield f"has the reference {reference['name']}, which the dashboard does not repeat"
        yield from _of_lens(lens, {reference["name"] for reference in lens["references"]})


def _of_lens(lens: Json, references: set[str]) -> Iterator[str]:
    state = lens["state"]
    layers = state["datasourceStates"]["formBased"]["layers"]
    references = references | {reference["name"] for reference in state.get("internalReferences", ())}
    for id, layer in layers.items():
        if f"indexpattern-datasource-layer-{id}" not in references:
            yield f"has no data view for layer {id}"
        if sorted(layer["columnOrder"]) != sorted(layer["columns"]):
            yield f"does not order exactly the columns of layer {id}"
    columns = {id for layer in layers.values() for id in layer["columns"]}
    for key, value in walk([state["visualization"], layers]):
        if key == "layerId" and value not in layers:
            yield f"draws the missing layer {value}"
        if key in _ACCESSORS and value:
            named = value if isinstance(value, list) else [value]
            yield from (f"uses the missing column {id}" for id in named if id not in columns)
