// The spread of angles, delivery times and gaps, and convergence. A chart with nothing to say stays hidden.

const LEAST_GAIN = 0.02; // A search that added less to its first plan gets a sentence instead of a chart.

const titled = (text, options) => axis({ title: { text, standoff: 8, font: { size: 11.5 } }, ...options });
const rising = (values) => values.filter((value) => value !== undefined).sort((a, b) => a - b);
const median = (sorted) => (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
const roundWidth = (least) => [1, 2, 5, 10, 15, 30].find((size) => size >= least) ?? 60 * Math.ceil(least / 60);

// All cards are shown before any is drawn, since they share their row's width.
function showCharts() {
  const good = looks.filter((look) => !look.failed);
  const steps = data.convergence.filter(({ value }) => value > 0);
  const gain = steps.length ? steps.at(-1).value / steps[0].value - 1 : 0;
  if (steps.length && gain < LEAST_GAIN) {
    const added = gain > 0 ? `${hundredths(100 * gain)}%` : "nothing";
    byId("search-note").textContent = `The search added ${added} to its first plan.`;
  }
  const charts = [
    ["angles", good.filter((look) => look.off_nadir_deg !== undefined), drawAngles],
    ["waits", rising(good.map(waitOf)), drawWaits],
    ["gaps", requests.filter((request) => request.outcome === "compound"), drawGaps],
    ["convergence", gain < LEAST_GAIN ? [] : steps, drawConvergence],
  ].filter(([, items]) => items.length);
  for (const [name] of charts) byId(`${name}-card`).hidden = false;
  return Promise.all(charts.map(([name, items, show]) => show(byId(name), items)));
}

function histogram(name, values, width, unit, colourName) {
  const bins = new Map();
  for (const from of values.map((value) => value - (value % width))) bins.set(from, (bins.get(from) ?? 0) + 1);
  return {
    type: "bar",
    name: plain(name),
    x: [...bins.keys()],
    y: [...bins.values()],
    hovertext: [...bins].map(([from, number]) => `${count(number)} from ${from} to under ${from + width}${unit}`),
    hoverinfo: "text",
    offset: 0,
    width,
    marker: { color: colour(colourName), line: { color: "#fff", width: 0.6 } },
  };
}

const countAxis = (title, ...histograms) =>
  titled(title, { fixedrange: true, dtick: total(histograms, ({ y }) => extent(y)[1]) < 6 ? 1 : undefined });

function drawAngles(plot, seen) {
  const anglesOf = (some) => rising(some.map((look) => look.off_nadir_deg));
  const all = anglesOf(seen);
  byId("angles-note").textContent = `The median is ${degrees(median(all))}, the greatest ${degrees(all.at(-1))}.`;
  // Radar looks far to the side by design, so payloads are told apart while there are colours for them.
  const colours = ["simple", "compound", "stereo", "strip"];
  const payloadOf = (look) => look.satellite.payload.toLowerCase();
  const payloads = [...new Set(seen.map(payloadOf))].sort();
  const apart = payloads.map((payload) => [payload, anglesOf(seen.filter((look) => payloadOf(look) === payload))]);
  const groups = apart.length <= colours.length ? apart : [["all", all]];
  const width = roundWidth(all.at(-1) / 35);
  const stacked = groups.map(([name, angles], i) => histogram(name, angles, width, "°", colours[i]));
  return draw(plot, stacked, {
    xaxis: titled("off nadir", { ticksuffix: "°", rangemode: "tozero", showgrid: false }),
    yaxis: countAxis("looks", ...stacked),
    barmode: "stack",
    showlegend: groups.length > 1,
  });
}

function drawWaits(plot, waits) {
  byId("waits-note").textContent = "From the end of a look until its last bit is down.";
  const minutes = waits.map((seconds) => seconds / 60);
  const spread = histogram("looks", minutes, roundWidth(minutes.at(-1) / 40), " min", "contact");
  return draw(plot, [spread], {
    xaxis: titled("minutes", { rangemode: "tozero", showgrid: false }),
    yaxis: countAxis("looks", spread),
  });
}

function drawGaps(plot, pairs) {
  const { bonus, max_gap_s } = data.pairing;
  const gaps = rising(pairs.map(gapOf));
  const longest = Math.max(1, Math.min(max_gap_s, 1.15 * Math.max(gaps.at(-1), bonus.at(-1).from_s)));
  const width = roundWidth(longest / 60);
  const tiers = bonus.filter((tier) => tier.from_s <= longest);
  const factors = tiers.map((tier) => tier.factor);
  byId("gaps-note").textContent = `The mean bonus is ${times(total(pairs, bonusOf) / pairs.length)}.`;

  const style = { shape: "hv", color: colour("outcompeted"), width: 1.8 };
  const edges = [...tiers.map((tier) => tier.from_s), longest];
  const steps = line(edges, [...factors, factors.at(-1)], style, { name: "bonus", yaxis: "y2" });
  const [least, most] = extent([1, ...factors]);
  const spread = histogram("pairs", gaps, width, " s", "compound");
  return draw(plot, [spread, steps], {
    xaxis: titled("seconds between the two looks", { range: [0, longest + width], showgrid: false }),
    yaxis: countAxis("pairs", spread),
    yaxis2: axis({
      overlaying: "y",
      side: "right",
      range: [least * 0.98, most * 1.04],
      tickmode: "auto",
      tickprefix: "×",
      showgrid: false,
      fixedrange: true,
    }),
    showlegend: true,
  });
}

function drawConvergence(plot, steps) {
  const end = steps.at(-1).elapsed_s;
  const series = (name, points, field, style) => {
    const [x, y] = [points.map((point) => point.elapsed_s), points.map((point) => point[field])];
    return line(x, y, { shape: "hv", ...style }, { name, hoverinfo: "all", hovertemplate: "%{y:,.6~r}" });
  };
  const traces = [series("best plan", steps, "value", { color: colour("compound"), width: 2.2 })];
  if (data.upper_bound !== null) {
    // A bound holds from the moment of its proof. Early ones are loose, and would flatten the chart.
    const ceiling = data.upper_bound + 2 * (data.upper_bound - steps[0].value);
    const proved = steps.slice(0, -1).filter(({ upper_bound }) => upper_bound <= ceiling);
    const first = proved.length > 1 ? proved : [{ elapsed_s: 0, upper_bound: data.upper_bound }];
    const bounds = [...first, { elapsed_s: end, upper_bound: data.upper_bound }];
    const style = { color: colour("outcompeted"), width: 1.6, dash: "6px,4px" };
    traces.push(series("proved bound", bounds, "upper_bound", style));
  }
  return draw(plot, traces, {
    xaxis: titled("seconds", { range: [0, end * 1.02 || 1], hoverformat: ".2f" }),
    yaxis: titled("value", { tickformat: "~s" }),
    hovermode: "x unified",
    showlegend: true,
  });
}
