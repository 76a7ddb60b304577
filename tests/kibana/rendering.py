"""Draw a Vega or Vega-Lite panel from a node's reply, as Kibana would."""

import copy
import json

import vl_convert

from tests.kibana.searches import data_of


def prepared(spec, reply, version, width=1100, height=360):
    """Plain Vega with the reply in it."""
    spec = copy.deepcopy(spec) | {"width": width, "height": height, "autosize": {"type": "fit", "contains": "padding"}}
    data = data_of(spec)
    data["values"] = reply
    del data["url"]
    if "vega-lite" in spec["$schema"]:
        return vl_convert.vegalite_to_vega(spec, vl_version=version)
    return spec


def live(page):
    """Gives a browser page Vega, and `show(spec)`. What a chart hands to Kibana is left in `added`."""
    page.set_content("<div id='chart'></div>")
    page.add_script_tag(content=vl_convert.javascript_bundle())
    page.evaluate("""() => {
        const expressionFunctions = {kibanaAddFilter: (...given) => (window.added = given)};
        // `ast` reads expressions with the interpreter, as Kibana does under its content security policy.
        window.show = (spec) => vegaEmbed("#chart", spec, {renderer: "svg", ast: true, expressionFunctions});
    }""")


def marks(spec):
    """The items of each mark that draws data, with its type; axes and legends are left out."""

    def below(mark):
        if mark.get("role") == "mark" and mark["items"]:
            yield mark["marktype"], mark["items"]
        elif mark.get("role") in ("frame", "scope"):
            for group in mark["items"]:
                for inner in group.get("items", ()):
                    yield from below(inner)

    still = {key: value for key, value in spec.items() if "kibanaAddFilter" not in str(value)}
    return list(below(vl_convert.vega_to_scenegraph(json.dumps(still))["scenegraph"]))


def drawn(found, type):
    """The items of a type that have a place on the canvas."""
    items = [item for kind, items in found if kind == type for item in items]
    return [item for item in items if item.get("defined", True) and None not in (item.get("x"), item.get("y"))]
