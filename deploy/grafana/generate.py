"""Writes the dashboards with Grafana's own builders, which know only the documented format.

    substationd manual declarations | target/python/deploy/bin/python deploy/grafana/generate.py [FOLDER]

The dashboard of a kind of asset follows from what the kind declares, so no kind is named here but
`station`, whose figures stand on the station's dashboard.

Trends use the daemon's own series. Recorded ones would have a hole wherever a gateway's link was down.
"""

import json
import re
import sys
from pathlib import Path

from grafana_foundation_sdk.builders import common, dashboard, prometheus, stat, table, timeseries
from grafana_foundation_sdk.cog.encoder import JSONEncoder
from grafana_foundation_sdk.models import common as choices
from grafana_foundation_sdk.models import dashboard as model
from grafana_foundation_sdk.models.prometheus import PromQueryFormat

KINDS = {kind["name"]: kind for kind in json.load(sys.stdin)["kinds"]}
SOURCE = model.DataSourceRef(type_val="prometheus", uid="${datasource}")
# The format puts a name in quotes, and escapes those within it.
SITE = "site=${site:doublequote}"
ASSET = SITE + ", asset=${asset:doublequote}"
EVERY_SITE = 'site!=""'
# Units that Grafana scales by itself. Any other is a suffix.
UNITS = {"": "none", "°C": "celsius", "%": "percent", "A": "amp", "V": "volt", "s": "s"}
# Grey is normal, as on the daemon's pages.
NORMAL, NOTICE, WARNING, URGENT, UNKNOWN = "text", "blue", "orange", "red", "purple"
# That of SubstationFailureRiskHigh in rules.yml.
HIGH_CHANCE_PERCENT = 10
CHANCE = "failure_probability_1y_ratio"
CHANCE_HELP = "Chance of a failure within a year, if the present stress lasts and no work is done."
LOSS_HELP = "Expected cost of failures and trips in a year, in the site's currency."
YES_IS_GOOD = {"1": ("yes", NORMAL), "0": ("no", WARNING)}
SEVERITIES = {"urgent": URGENT, "warning": WARNING, "notice": NOTICE, "unknown": UNKNOWN}
QUALITIES = dict.fromkeys(["missing", "stale", "invalid"], UNKNOWN) | {
    "impossible": WARNING,
    "questionable": NOTICE,
    "stuck": NOTICE,
    "spiking": NOTICE,
}


def query(expr):
    return prometheus.Dataquery().datasource(SOURCE).expr(expr)


def thresholds(*steps):
    """Each step is the value from which a colour holds."""
    steps = [model.Threshold(value, colour) for value, colour in [(None, NORMAL), *steps]]
    return dashboard.ThresholdsConfig().mode(model.ThresholdsMode.ABSOLUTE).steps(steps)


def mappings(words):
    """`words` gives the text and the colour of each value. No value at all is not known."""
    known = {value: model.ValueMappingResult(*shown) for value, shown in words.items()}
    unknown = model.DashboardSpecialValueMapOptions(
        model.SpecialValueMatch.NULL_AND_NAN, model.ValueMappingResult("unknown", UNKNOWN)
    )
    return [model.ValueMap(known)] * bool(known) + [model.SpecialValueMap(unknown)]


def panel(builder, title, description, colours=model.FieldColorModeId.THRESHOLDS):
    made = builder.Panel().title(title).description(description).datasource(SOURCE)
    return made.color_scheme(dashboard.FieldColor().mode(colours)).thresholds(thresholds())


def trend(title, description, unit, curves, steps=()):
    """Each curve is a legend and an expression."""
    made = panel(timeseries, title, description, model.FieldColorModeId.PALETTE_CLASSIC)
    made.unit(unit).span(12).height(8).legend(common.VizLegendOptions().show_legend(True))
    if steps:
        dashed = common.GraphThresholdsStyleConfig().mode(choices.GraphThresholdsStyleMode.DASHED)
        made.thresholds(thresholds(*steps)).thresholds_style(dashed)
    for number, (name, expr) in enumerate(curves):
        made.with_target(query(expr).range().legend_format(name).ref_id(f"A{number}"))
    return made


def figure(title, description, expr, unit="none", steps=(), words={}, legend=None):
    """With a `legend`, that is shown in place of the value."""
    made = panel(stat, title, description).unit(unit).span(4).height(4).no_value("unknown")
    made.thresholds(thresholds(*steps)).mappings(mappings(words))
    made.reduce_options(common.ReduceDataOptions().calcs(["lastNotNull"]))
    made.color_mode(choices.BigValueColorMode.VALUE).graph_mode(choices.BigValueGraphMode.NONE)
    target = query(expr).instant().ref_id("A")
    if legend:
        made.text_mode(choices.BigValueTextMode.NAME)
        target.legend_format(legend)
    return made.with_target(target)


def column(made, name, **properties):
    values = [model.DynamicConfigValue(key, value) for key, value in properties.items()]
    if "mappings" in properties or "thresholds" in properties:
        values.append(model.DynamicConfigValue("custom.cellOptions", {"type": "color-text"}))
    return made.override_by_name(name, values)


def coloured(colours):
    return mappings({word: (word, colour) for word, colour in colours.items()})[:1]


def listing(title, description, expr, value=None, descending=True, empty="no data", **shown):
    """A row for each series. Without a title for the value, only the labels are shown."""
    organize = {
        "excludeByName": {"Time": True, "Value": not value},
        "renameByName": {"Value": value or ""},
        "indexByName": {name: index for index, name in enumerate(["severity", "site", "asset"])},
    }
    made = panel(table, title, description).span(12).height(8).no_value(empty)
    made.with_target(query(expr).instant().format(PromQueryFormat.TABLE).ref_id("A"))
    made.with_transformation(model.DataTransformerConfig(id_val="organize", options=organize))
    # An empty cell is no "none".
    made.override_by_regexp("asset|kind|title|action", [model.DynamicConfigValue("noValue", "–")])
    kept = "?${datasource:queryparam}&${__url_time_range}&var-site=${__data.fields.site:percentencode}"
    asset = "/d/substation-${__data.fields.kind}" + kept + "&var-asset=${__data.fields.asset:percentencode}"
    column(made, "site", links=[{"title": "Station", "url": "/d/substation-station" + kept}])
    column(made, "asset", links=[{"title": "Asset", "url": asset}])
    if "severity" in expr:
        column(made, "severity", mappings=coloured(SEVERITIES))
    if "quality" in expr:
        column(made, "quality", mappings=coloured(QUALITIES))
    if value:
        column(made, value, **shown)
        made.sort_by([common.TableSortByFieldState().display_name(value).desc(descending)])
    return made


def any_kind(output, labels):
    kinds = "|".join(name for name, kind in KINDS.items() if kind["wears"])
    return f'{{__name__=~"substation_({kinds})_{output}", {labels}}}'


def with_kind(expr, labels):
    """Adds the label `kind`, which says what dashboard an asset's link leads to."""
    kinds = f"group by (site, asset, kind) (last_over_time(substation_asset_in_service{{{labels}}}[1d]))"
    newest = f"topk by (site, asset) (1, {kinds})"
    return f"({expr}) * on (site, asset) group_left (kind) {newest}"


def blind(site):
    """The stations that were known within 30 days, or without the rules a day, and are silent."""
    known = f"instance:substation_last_seen:timestamp_seconds{{{site}}}"
    known += f" or last_over_time(substation_uptime_seconds{{{site}}}[1d])"
    return f"group by (site) (({known}) unless on (site) substation_uptime_seconds{{{site}}})"


def standing(labels):
    """The active conditions, and the last known ones of a silent station."""
    held = f'ALERTS{{alertname="SubstationCondition", {labels}}} unless on (site) substation_uptime_seconds'
    return f"max by (site, asset, condition, severity) (substation_condition{{{labels}}} or {held})"


def conditions(site, labels, severities="urgent|warning|notice"):
    texts = f"last_over_time(substation_condition_info{{{labels}}}[1d])"
    texts = f"topk by (site, asset, condition) (1, group by (site, asset, condition, title, action) ({texts}))"
    bare = standing(f'{labels}, severity=~"{severities}"')
    titled = f"{bare} * on (site, asset, condition) group_left (title, action) {texts}"
    rows = with_kind(f"{titled} or on (site, asset, condition) {bare}", labels)
    silent = f'label_replace({blind(site)}, "severity", "unknown", "", "")'
    silent = f'label_replace({silent}, "condition", "the station is not reporting", "", "")'
    return listing(
        "Active conditions",
        "A station that is not reporting has a row that says so, and keeps its last known conditions.",
        f"{rows} or on (site, asset, condition) {bare} or {silent}",
        empty="none",
    ).span(24)


def count(title, description, series, site, colour):
    """Zero is shown only while every station reports."""
    zero = f"0 * count(substation_uptime_seconds{{{site}}}) unless on () {blind(site)}"
    if site == EVERY_SITE:
        zero += ' unless on () up{job="substationd"} == 0'
    description += " It is unknown, and not 0, while a station is silent."
    return figure(title, description, f"count({series}) or {zero}", steps=[(1, colour)])


def counts(site, labels):
    def of(severity):
        return standing(f'{labels}, severity="{severity}"')

    doubtful = f'substation_signal_quality{{{labels}, quality!="good"}}'
    return [
        count("Urgent conditions", "Act now.", of("urgent"), site, URGENT),
        count("Warnings", "Plan work.", of("warning"), site, WARNING),
        count("Signals that are not good", "Sensors that are silent or in doubt.", doubtful, site, NOTICE),
    ]


def reporting():
    expr = f"group(substation_uptime_seconds{{{SITE}}}) or vector(0)"
    words = {"1": ("yes", NORMAL), "0": ("NO", URGENT)}
    return figure("Reporting", "Whether the station's daemon is being heard.", expr, words=words)


def ranking(labels, most):
    chance = f"topk({most}, max by (site, asset) ({any_kind(CHANCE, labels)})) * 100"
    high = thresholds((HIGH_CHANCE_PERCENT, WARNING)).build()
    title = "Assets by chance of failure"
    return listing(
        title, CHANCE_HELP, with_kind(chance, labels), "within a year", unit="percent", thresholds=high
    )


def plan(labels):
    due = f"min by (site, asset, work) (substation_plan_due_timestamp_seconds{{{labels}}}) * 1000"
    description = "The next job of each kind, and when it is due."
    return listing("Planned work", description, with_kind(due, labels), "due", False, unit="dateTimeAsIso")


def signals(labels):
    quality = f"max by (site, asset, signal, quality) (substation_signal_quality{{{labels}}})"
    return listing("Signals", "The quality of each signal's newest reading.", with_kind(quality, labels))


def fleet():
    loss = any_kind("risk_cost_per_year", EVERY_SITE)
    by_severity = [("{{severity}}", "count by (severity) (substation_condition)")]
    return [
        figure(
            "Stations reporting",
            "Stations whose daemon is being heard.",
            "count(substation_build_info) or vector(0)",
            words={"0": ("0", URGENT)},
        ),
        figure(
            "Stations silent",
            "Stations that were heard before, and are not now. Their state is not known.",
            f"count({blind(EVERY_SITE)}) or vector(0)",
            steps=[(1, URGENT)],
        ),
        figure(
            "Daemons down",
            "Daemons that do not answer their scraper.",
            'count(up{job="substationd"} == 0) or 0 * count(up{job="substationd"})',
            steps=[(1, URGENT)],
        ),
        *counts(EVERY_SITE, EVERY_SITE),
        conditions(EVERY_SITE, EVERY_SITE, "urgent|warning"),
        ranking(EVERY_SITE, 50),
        listing("Stations by expected loss", LOSS_HELP, f"topk(50, sum by (site) ({loss}))", "a year", unit="short"),
        trend("Expected loss of the fleet", LOSS_HELP + " Silent stations add nothing.", "short", [("loss", f"sum({loss})")]),
        trend("Conditions", "Active conditions of the stations that report.", "none", by_severity),
    ]


def station(kind):
    rates = f'max by (asset) ({any_kind("failure_rate_per_year", SITE)})'
    sources = f"max by (site, source, protocol) (substation_source_up{{{SITE}}})"
    return [
        reporting(),
        *counts(SITE, SITE),
        figure("Expected loss a year", LOSS_HELP, f'sum({any_kind("risk_cost_per_year", SITE)})', "short"),
        figure(
            "State is saved",
            "Whether the gateway can write to its disk.",
            f"substation_store_writable{{{SITE}}}",
            words=YES_IS_GOOD,
        ),
        conditions(SITE, SITE),
        ranking(SITE, 200),
        plan(SITE),
        listing(
            "Sources",
            "Whether each broker is connected and each device answers.",
            sources,
            "up",
            False,
            mappings=mappings(YES_IS_GOOD),
        ),
        signals(SITE),
        trend("Failure rates", "Failures a year at the present stress and wear.", unit_of("/year"), [("{{asset}}", rates)]),
        *output_trends(kind, SITE),
    ]


def unit_of(symbol):
    return UNITS.get(symbol, f"suffix: {symbol}")


def series(declared, labels):
    factor = f"{declared['factor']:.12g}"
    return f"{declared['metric']}{{{labels}}}" + ("" if factor == "1" else f" * {factor}")


def curve(declared, labels):
    legend = " ".join([declared["title"], *("{{%s}}" % label for label in declared["labels"])])
    return legend, series(declared, labels)


def steps_of(output):
    return [(HIGH_CHANCE_PERCENT, WARNING)] if output["name"] == CHANCE else []


def headline(output):
    title, description, expr = output["title"], output["help"], series(output, ASSET)
    if output["type"] == "word":
        return figure(title, description, expr, legend="{{value}}")
    if output["type"] == "flag":
        return figure(title, description, expr, "bool_yes_no")
    if output["type"] == "time":
        return figure(title, description, f"{expr} * 1000", "dateTimeAsIso")
    return figure(title, description, expr, unit_of(output["unit"]), steps_of(output))


def output_trends(kind, labels):
    """Temperatures share a panel, and so does an output with its twin for clean insulators."""
    groups = {}
    for output in sorted(kind["outputs"], key=lambda output: not output["headline"]):
        if output["trend"] and output["type"] == "number":
            key = "°C" if output["unit"] == "°C" else output["name"].removeprefix("clean_")
            groups.setdefault(key, []).append(output)
    for key, outputs in groups.items():
        first = outputs[0]
        title = "Temperatures" if key == "°C" and outputs[1:] else first["title"]
        description = "\n\n".join(f"{output['title']}: {output['help']}." for output in outputs)
        curves = [curve(output, labels) for output in outputs]
        yield trend(title, description, unit_of(first["unit"]), curves, steps_of(first))


def asset(kind):
    figures = [reporting(), *counts(SITE, ASSET)]
    figures += [headline(output) for output in kind["outputs"] if output["headline"]]
    # The tiles fill whole rows of six, so that the next panel starts a row.
    figures[-1].span(4 * (1 + -len(figures) % 6))
    trends = [*output_trends(kind, ASSET), plan(ASSET), signals(ASSET)]
    measured = dashboard.Row("Measured").collapsed(True)
    for number, signal in enumerate(kind["signals"], 1000):
        made = trend(signal["title"], signal["help"], unit_of(signal["unit"]), [curve(signal, ASSET)])
        measured.with_panel(made.id(number))
    return [*figures, conditions(SITE, ASSET), *trends], measured


def choice(label, selector):
    variable = dashboard.QueryVariable(label).datasource(SOURCE)
    variable.query(f"label_values({selector}, {label})").sort(model.VariableSort.ALPHABETICAL_ASC)
    return variable.refresh(model.VariableRefresh.ON_TIME_RANGE_CHANGED)


def board(name, titles, panels, variables=(), row=None):
    built = dashboard.Dashboard(titles[name]).uid(f"substation-{name}").tags(["substationd"])
    built.time("now-24h", "now").refresh("1m")
    # The site goes with a link. The asset does not, as it is of another kind.
    kept = "${datasource:queryparam}" + "&${site:queryparam}" * bool(variables)
    for other, title in titles.items():
        link = dashboard.DashboardLink(title).type(model.DashboardLinkType.LINK).keep_time(True)
        built.link(link.url(f"/d/substation-{other}?{kept}"))
    built.with_variable(dashboard.DatasourceVariable("datasource").type("prometheus"))
    for variable in variables:
        built.with_variable(variable)
    for number, made in enumerate(panels, 1):
        built.with_panel(made.id(number))
    if row:
        built.with_row(row.id(999))
    text = JSONEncoder(sort_keys=True, ensure_ascii=False).encode(built.build())
    # A line for each panel keeps a change readable.
    return re.sub(r', (?={"datasource": {[^}]*}"}, "description")', ",\n", text) + "\n"


def main(folder):
    kinds = dict(KINDS)
    titles = {"fleet": "Fleet", "station": "Station"} | {name: kind["title"] for name, kind in kinds.items()}
    site = choice("site", "substation_build_info")
    boards = {
        "fleet": board("fleet", titles, fleet()),
        "station": board("station", titles, station(kinds.pop("station")), [site]),
    }
    for name, kind in kinds.items():
        panels, measured = asset(kind)
        chosen = choice("asset", f'substation_asset_in_service{{{SITE}, kind="{name}"}}')
        boards[name] = board(name, titles, panels, [site, chosen], measured)
    for name, text in boards.items():
        (folder / f"{name}.json").write_text(text, encoding="utf-8")


main(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).with_name("dashboards"))
