// A unit's numbers, timeline and surveys.
function factsOf(table, unit) {
  const row = (heading, column) =>
    html("tr", {}, html("th", {scope: "row"}, heading), html("td", {}, table.rows[unit][column]));
  return table ? [html("h4", {}, table.title), html("table", {}, ...table.headings.map(row))] : [];
}

function listOf(table, unit) {
  const row = (tag, cells) => html("tr", {}, ...cells.map(cell => html(tag, {}, cell)));
  const rows = (table.rows[unit] || []).map(cells => row("td", cells));
  return rows.length ? [html("h4", {}, table.title), html("table", {}, row("th", table.headings), ...rows)] : [];
}

function timelineOf(timelines, unit, scenario) {
  const own = timelines?.units[unit];
  const lines = (own?.lines || []).filter(line => !line[1] || line[1] === scenario);
  if (!lines.length) return [];
  const [left, right, top, bottom] = [36, 326, 8, 150];
  const rows = [...lines.flatMap(line => line[2]), ...own.points.map(([, year, value]) => [year, value, value, value])];
  const years = rows.map(row => row[0]), first = Math.min(...years), last = Math.max(...years, first + 1);
  const power = timelines.isPrevalence ? 0.5 : 1;
  const highest = timelines.isPrevalence ? Math.max(2 * timelines.threshold, ...rows.map(row => row[3])) : 1;
  const x = year => left + 4 + (right - left - 4) * (year - first) / (last - first);
  const y = value => bottom - (bottom - top) * (value / highest) ** power;
  const joined = (rows, column) => rows.map(row => `${x(row[0])},${y(row[column])}`).join(" ");
  const rule = (value, style) => svg("line", {x1: left, x2: right, y1: y(value), y2: y(value), ...style});
  const chart = svg("svg", {viewBox: "0 0 340 168", role: "img", "aria-label": timelines.title});
  let below = Infinity;
  for (const percent of timelines.isPrevalence ? [0, 1, 2, 5, 10, 20, 40, 60, 100] : [0, 25, 50, 75, 100]) {
    if (percent / 100 > highest || below - y(percent / 100) < 14) continue;
    below = y(percent / 100);
    chart.append(rule(percent / 100, {stroke: "#e4e4e4"}), svg("text", {x: left - 3, y: below + 3, "text-anchor": "end"}, percent + "%"));
  }
  const step = [1, 2, 5, 10, 20].find(each => (last - first) / each <= 6) || 50;
  for (let year = Math.ceil(first / step) * step; year <= last; year += step) {
    chart.append(svg("text", {x: x(year), y: bottom + 14, "text-anchor": "middle"}, String(year)));
  }
  chart.append(rule(timelines.threshold, {stroke: "#555", "stroke-dasharray": "2 3"}));
  for (const [series, ofScenario, rows] of lines) {
    const colour = timelines.series[series][1];
    chart.append(
      svg("polygon", {points: joined(rows, 2) + " " + joined([...rows].reverse(), 3), fill: colour, opacity: 0.15}),
      svg("polyline", {points: joined(rows, 1), fill: "none", stroke: colour, "stroke-width": 1.6, "stroke-dasharray": ofScenario ? "5 2" : "none"}),
    );
  }
  for (const [series, year, value] of own.points) {
    chart.append(svg("circle", {cx: x(year), cy: y(value), r: 2.6, fill: timelines.series[series][1]}));
  }
  return [html("h4", {}, timelines.title), chart, html("div", {class: "key"}, ...Object.values(timelines.series).map(swatch))];
}

function describe(unit, scenario) {
  byId("panel").replaceChildren(
    html("h3", {}, data.units[unit].name),
    ...factsOf(data.facts[""], unit),
    ...timelineOf(data.timelines, unit, scenario),
    ...factsOf(scenario && data.facts[scenario], unit),
    ...data.lists.flatMap(table => listOf(table, unit)),
  );
}
