"""A dashboard's attributes and references from its short description."""

import json

from logquake.kibana import lens, sources
from logquake.kibana.names import Names
from logquake.kibana.sources import Json

_COLUMNS = 48
_NO_QUERY = {"query": {"language": "kuery", "query": ""}, "filter": []}
_DRILLDOWN = "DASHBOARD_TO_DASHBOARD_DRILLDOWN"
_NAVIGATION: Json = {"height": 2, "panels": [{"links": "navigation"}]}


def dashboard(name: str, described: Json, names: Names) -> tuple[Json, list[Json]]:
    panels, references, top = [], [], 0
    for row in (_NAVIGATION, *described["rows"]):
        left = 0
        for panel in row["panels"]:
            index, width = names.uuid(name, str(top), str(left)), panel.get("width", _COLUMNS // len(row["panels"]))
            content, used = _panel(panel, index, names)
            grid = {"x": left, "y": top, "w": width, "h": row["height"], "i": index}
            panels.append(content | {"panelIndex": index, "gridData": grid})
            references += [reference | {"name": f"{index}:{reference['name']}"} for reference in used]
            left += width
        top += row["height"]
    controls = {names.uuid(name, control["field"]): control for control in described["controls"]}
    references += [
        reference_to("index-pattern", names.id(control["view"]), f"controlGroup_{id}:optionsListDataView")
        for id, control in controls.items()
    ]
    options = {"useMargins": True, "syncColors": False, "syncCursor": True, "hidePanelTitles": False}
    attributes = {
        "title": names.title(described["title"]),
        "description": described["description"],
        "panelsJSON": json.dumps(panels),
        "optionsJSON": json.dumps(options),
        "controlGroupInput": _controls(controls),
        "kibanaSavedObjectMeta": {"searchSourceJSON": json.dumps(_NO_QUERY)},
        "timeRestore": True,
        "timeFrom": described["since"],
        "timeTo": "now",
        "refreshInterval": {"pause": True, "value": 60_000},
    }
    return attributes, references


def reference_to(type: str, id: str, name: str) -> Json:
    return {"type": type, "id": id, "name": name}


def _panel(panel: Json, index: str, names: Names) -> tuple[Json, list[Json]]:
    config: Json = {"enhancements": {}, "hidePanelTitles": "links" in panel or panel.get("lens") == "metric"}
    content: Json = {"title": panel.get("title", ""), "embeddableConfig": config}
    if "lens" in panel:
        config["attributes"] = lens.attributes(panel, names.id(panel["view"]))
        used = list(config["attributes"]["references"])
        if target := panel.get("opens"):
            config["enhancements"] = _drilldown(index, f"Open in {target.capitalize()}")
            name = f"drilldown:{_DRILLDOWN}:{index}:dashboardId"
            used.append(reference_to("dashboard", names.id(f"{target}-dashboard"), name))
        return content | {"type": "lens"}, used
    if "chart" in panel:
        spec = sources.read(f"charts/{panel['chart']}", prefix=names.prefix, **panel.get("with", {}))
        config["savedVis"] = {
            "title": panel["title"],
            "description": "",
            "type": "vega",
            "params": {"spec": json.dumps(spec, indent=2)},
            "uiState": {},
            "data": {"aggs": [], "searchSource": _NO_QUERY},
        }
        return content | {"type": "visualization"}, []
    type = "links" if "links" in panel else "search"
    saved = reference_to(type, names.id(f"{panel[type]}-{type}"), f"panel_{index}")
    return content | {"type": type, "panelRefName": saved["name"]}, [saved]


def _drilldown(id: str, label: str) -> Json:
    config = {"useCurrentFilters": True, "useCurrentDateRange": True, "openInNewTab": False}
    action = {"factoryId": _DRILLDOWN, "name": label, "config": config}
    return {"dynamicActions": {"events": [{"eventId": id, "triggers": ["FILTER_TRIGGER"], "action": action}]}}


def _controls(controls: dict[str, Json]) -> Json:
    panels = {
        id: {
            "type": "optionsListControl",
            "order": order,
            "grow": False,
            "width": "medium",
            "explicitInput": {"id": id, "fieldName": control["field"], "title": control["title"], "enhancements": {}},
        }
        for order, (id, control) in enumerate(controls.items())
    }
    heeded = dict.fromkeys(("ignoreFilters", "ignoreQuery", "ignoreTimerange", "ignoreValidations"), False)
    return {
        "chainingSystem": "HIERARCHICAL",
        "controlStyle": "oneLine",
        "ignoreParentSettingsJSON": json.dumps(heeded),
        "panelsJSON": json.dumps(panels),
    }
