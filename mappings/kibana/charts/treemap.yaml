# Plain Vega: Vega-Lite has no treemap, and that of Lens cannot follow a path down.
$schema: https://vega.github.io/schema/vega/v5.json
description: The two levels below the place in view. A click filters the dashboard to a place and all below it.
config: {kibana: {hideWarnings: true}} # an empty time range is no fault
signals:
  - name: drill
    "on":
      - events: "@tile:click"
        update: >-
          kibanaAddFilter({bool: {minimum_should_match: 1, should: [
          {term: {'logquake.node.path': datum.key}}, {prefix: {'logquake.node.path': datum.key + '/'}}]}},
          '${prefix}-counts', 'In ' + datum.key)
data:
  - name: places
    url:
      index: ${prefix}-counts
      "%context%": true
      "%timefield%": "@timestamp"
      body:
        size: 0
        aggs:
          job:
            terms: {field: logquake.job, size: 1, order: {_key: asc}}
            aggs:
              hierarchy:
                terms: {field: logquake.node.hierarchy, size: 1, order: {_key: asc}}
                aggs:
                  place:
                    terms: {field: logquake.node.path, size: 1000, order: {messages: desc}}
                    aggs:
                      messages: {sum: {field: logquake.count}}
                      level: {min: {field: logquake.node.depth}}
                      # A place that is warming up has no expectation to compare with.
                      compared:
                        filter: {exists: {field: logquake.expected}}
                        aggs:
                          actual: {sum: {field: logquake.count}}
                          expected: {sum: {field: logquake.expected}}
    format: {property: aggregations.job.buckets}
    transform:
      - {type: flatten, fields: [hierarchy.buckets], as: [tree]}
      - {type: flatten, fields: [tree.place.buckets], as: [node]}
      - type: project
        fields: [node.key, node.messages.value, node.level.value, node.compared.actual.value, node.compared.expected.value]
        as: [key, messages, level, actual, expected]
      - {type: joinaggregate, fields: [level, level], ops: [min, max], as: [top, bottom]}
      - {type: filter, expr: "datum.top == datum.bottom || (datum.level > datum.top && datum.level <= datum.top + 2)"}
      - {type: formula, as: above, expr: "slice(datum.key, 0, lastindexof(datum.key, '/'))"}
      - {type: formula, as: name, expr: "slice(datum.key, lastindexof(datum.key, '/') + 1) || 'everywhere'"}
      - {type: formula, as: ratio, expr: (datum.actual + 1) / (datum.expected + 1)}
  - name: below
    source: places
    transform:
      - {type: aggregate, groupby: [above], fields: [messages], ops: [sum], as: [messages]}
  - name: linked
    source: places
    transform:
      - {type: lookup, from: below, key: above, fields: [key], values: [messages], as: [inner], default: 0}
      # A place counts what is below it, which the layout would add once more.
      - {type: formula, as: own, expr: "max(0, datum.messages - datum.inner)"}
      - {type: formula, as: parent, expr: "indata('places', 'key', datum.above) ? datum.above : 'all'"}
  - name: whole
    values: [{key: all, own: 0}]
  - name: tree
    source: [whole, linked]
    transform:
      - {type: stratify, key: key, parentKey: parent}
      - type: treemap
        field: own
        sort: {field: value, order: descending}
        size: [{signal: width}, {signal: height}]
        paddingInner: 3
        paddingOuter: 3
        paddingTop: 20
        round: true
  - name: tiles
    source: tree
    transform:
      - {type: filter, expr: "datum.depth > 0 && datum.x1 > datum.x0 && datum.y1 > datum.y0"}
      - {type: collect, sort: {field: depth}}
scales:
  - {name: ratio, type: log, domain: [0.5, 1, 2], range: ["#6ea8ff", "#dfe4ec", "#f2827b"], clamp: true, interpolate: rgb}
legends:
  - {fill: ratio, title: Actual / expected, values: [0.5, 1, 2], format: .1f, gradientLength: 120}
marks:
  - name: tile
    type: rect
    from: {data: tiles}
    encode:
      update:
        x: {field: x0}
        x2: {field: x1}
        y: {field: y0}
        y2: {field: y1}
        cornerRadius: {value: 3}
        fill: {scale: ratio, field: ratio}
        stroke: {value: "#98a2b3"}
        strokeWidth: {value: 0.7}
        cursor: {value: pointer}
        tooltip:
          signal: >-
            {Place: datum.key, Messages: format(datum.messages, ',d'),
            'Actual / expected': datum.expected ? format(datum.ratio, '.2f') : 'warming up'}
  - type: text
    from: {data: tiles}
    interactive: false
    encode:
      update:
        x: {field: x0, offset: 6}
        y: {field: y0, offset: 14}
        text: {signal: "datum.x1 - datum.x0 > 30 && datum.y1 - datum.y0 > 16 ? datum.name + '  ' + format(datum.messages, '.3~s') : ''"}
        limit: {signal: datum.x1 - datum.x0 - 10}
        fontWeight: {signal: "datum.depth == 1 ? 'bold' : 'normal'"}
        fontSize: {value: 12}
        fill: {value: "#1b2330"}
