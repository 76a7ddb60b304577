"""Every saved object, in the shape that Kibana 8.14 and later import."""

import json

from logquake.config.schema import Config
from logquake.kibana import sources
from logquake.kibana.dashboards import dashboard, reference_to
from logquake.kibana.names import Names
from logquake.kibana.sources import Json

# Without its version, Kibana would run old migrations over an object, and fail on it.
_VERSIONS = {"index-pattern": "8.0.0", "search": "10.3.0", "dashboard": "10.2.0", "tag": "8.0.0"}
_INDEX = "kibanaSavedObjectMeta.searchSourceJSON.index"


def saved_objects(config: Config) -> list[Json]:
    names = Names.of(config)
    tag = {"name": names.prefix, "description": "Installed by logquake setup", "color": "#2a6fdb"}
    tagged = [reference_to("tag", names.id("tag"), f"tag-ref-{names.id('tag')}")]
    described = {name: sources.read(f"dashboards/{name}") for name in sources.listed("dashboards")}
    objects = [*_data_views(config, names), _saved("tag", names.id("tag"), tag), _navigation(described, names)]
    objects += [_search(name, search, names) for name, search in sources.read("searches").items()]
    for name, description in described.items():
        attributes, references = dashboard(name, description, names)
        objects.append(_saved("dashboard", names.id(f"{name}-dashboard"), attributes, references + tagged))
    return objects


def ndjson(objects: list[Json]) -> bytes:
    return "".join(json.dumps(saved) + "\n" for saved in objects).encode()


def _saved(type: str, id: str, attributes: Json, references: list[Json] | None = None) -> Json:
    saved = {"type": type, "id": id, "attributes": attributes, "references": references or []}
    version = {"typeMigrationVersion": _VERSIONS[type]} if type in _VERSIONS else {}
    return saved | {"coreMigrationVersion": "8.8.0"} | version


def _data_views(config: Config, names: Names) -> list[Json]:
    described = sources.read("data-views")
    shared = {
        "fieldFormatMap": json.dumps(described["formats"]),
        "fieldAttrs": json.dumps({field: {"customLabel": label} for field, label in described["labels"].items()}),
    }
    views = [
        (names.id(name), view["name"], f"{names.prefix}-{view.get('kind', name)}", view.get("time"), shared)
        for name, view in described["views"].items()
    ]
    views += [
        (names.source_view(job.name), f"Raw lines of {job.name}", job.index, job.fields.time or "@timestamp", {})
        for job in config.jobs
    ]
    return [
        _saved(
            "index-pattern",
            id,
            {"name": names.title(name), "title": pattern, "allowNoIndex": True, **more}
            | ({"timeFieldName": time} if time else {}),
        )
        for id, name, pattern, time, more in views
    ]


def _search(name: str, search: Json, names: Names) -> Json:
    source = {"query": {"language": "kuery", "query": search.get("where", "")}, "filter": [], "indexRefName": _INDEX}
    attributes = {
        "title": names.title(search["title"]),
        "description": "",
        "columns": search["columns"],
        "sort": search["sort"],
        "grid": {"columns": {field: {"width": width} for field, width in search.get("widths", {}).items()}},
        "hideChart": False,
        "kibanaSavedObjectMeta": {"searchSourceJSON": json.dumps(source)},
    }
    view = reference_to("index-pattern", names.id(search["view"]), _INDEX)
    return _saved("search", names.id(f"{name}-search"), attributes, [view])


def _navigation(dashboards: dict[str, Json], names: Names) -> Json:
    links, references = [], []
    for name, described in sorted(dashboards.items(), key=lambda pair: int(pair[1]["order"])):
        id = names.uuid("link", name)
        references.append(reference_to("dashboard", names.id(f"{name}-dashboard"), f"link_{id}_dashboard"))
        link = {"id": id, "type": "dashboardLink", "label": described["title"], "order": described["order"]}
        links.append(link | {"destinationRefName": references[-1]["name"]})
    attributes = {"title": names.title("Navigation"), "layout": "horizontal", "links": links}
    return _saved("links", names.id("navigation-links"), attributes, references)
