// Convergence, the gaps within pairs, and charge. A chart with nothing to show stays hidden.

const titled = (text, options) => axis({ title: { text, standoff: 8, font: { size: 11.5 } }, ...options });
const pairs = requests.filter((request) => request.outcome === "compound");

// All cards are shown before any is drawn, since they share their row's width.
function showCharts() {
  const charts = [
    ["convergence", data.convergence.length > 0, drawConvergence],
    ["gaps", pairs.length > 0, drawGaps],
    ["charge", data.charge.length > 0, showCharge],
  ].filter(([, wanted]) => wanted);
  for (const [name] of charts) byId(`${name}-card`).hidden = false;
  return Promise.all(charts.map(([name, , show]) => show(byId(name))));
}

function drawConvergence(plot) {
  const steps = data.convergence.filter(({ value }, i, all) => value > 0 || i === all.length - 1);
  const end = steps.at(-1).elapsed_s;
  const series = (name, x, y, style, options) =>
    line(x, y, { shape: "hv", ...style }, { name, hoverinfo: "all", hovertemplate: "%{y:,.6~r}", ...options });
  const [times, values] = [steps.map((step) => step.elapsed_s), steps.map((step) => step.value)];
  const mode = steps.length < 3 ? "lines+markers" : "lines";
  const traces = [series("best plan", times, values, { color: colour("compound"), width: 2.2 }, { mode })];
  if (data.upper_bound !== null) {
    const style = { color: colour("outcompeted"), width: 1.6, dash: "6px,4px" };
    // A bound holds from the moment of its proof. Early ones are loose, and would flatten the chart.
    const ceiling = data.upper_bound + 2 * (data.upper_bound - values[0]);
    const proved = steps.slice(0, -1).filter(({ upper_bound }) => upper_bound <= ceiling);
    const first = proved.length > 1 ? proved : [{ elapsed_s: 0, upper_bound: data.upper_bound }];
    const bounds = [...first, { elapsed_s: end, upper_bound: data.upper_bound }];
    traces.push(series("proved bound", bounds.map((b) => b.elapsed_s), bounds.map((b) => b.upper_bound), style));
  }
  return draw(plot, traces, {
    xaxis: titled("seconds", { range: [0, end * 1.02 || 1], hoverformat: ".2f" }),
    yaxis: titled("value", { tickformat: ",~r" }),
    hovermode: "x unified",
    showlegend: true,
  });
}

function drawGaps(plot) {
  const { bonus, max_gap_s } = data.pairing;
  const gaps = pairs.map(gapOf).sort((a, b) => a - b);
  const longest = Math.max(1, Math.min(max_gap_s, 1.15 * Math.max(gaps.at(-1), bonus.at(-1).from_s)));
  const width = [1, 2, 5, 10, 25, 50, 100].find((size) => longest / size <= 75) ?? Math.ceil(longest / 75);
  const bins = new Map();
  for (const gap of gaps) bins.set(gap - (gap % width), (bins.get(gap - (gap % width)) ?? 0) + 1);
  const tiers = bonus.filter((tier) => tier.from_s <= longest);
  const factors = tiers.map((tier) => tier.factor);
  const mean = pairs.reduce((sum, pair) => sum + pair.earned / pair.value, 0) / pairs.length;
  byId("gaps-note").textContent = `The time between a pair's two looks. The mean bonus is ×${mean.toFixed(2)}.`;

  const histogram = {
    type: "bar",
    name: "pairs",
    x: [...bins.keys()],
    y: [...bins.values()],
    hovertext: [...bins].map(([from, number]) => `${count(number)} from ${from} s to under ${from + width} s`),
    hoverinfo: "text",
    offset: 0,
    width,
    marker: { color: colour("compound"), line: { color: "#fff", width: 0.6 } },
  };
  const style = { shape: "hv", color: colour("outcompeted"), width: 1.8 };
  const edges = [...tiers.map((tier) => tier.from_s), longest];
  const steps = line(edges, [...factors, factors.at(-1)], style, { name: "bonus", yaxis: "y2" });
  const [least, most] = extent([1, ...factors]);
  return draw(plot, [histogram, steps], {
    xaxis: titled("gap, in seconds", { range: [0, longest + width], showgrid: false }),
    yaxis: titled("pairs", { fixedrange: true, dtick: Math.max(...bins.values()) < 6 ? 1 : undefined }),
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

function showCharge(plot) {
  const menu = byId("charge-satellite");
  const curves = data.charge.map((curve) => ({
    ...curve,
    x: curve.t.map(stamp),
    y: curve.wh.map((wh) => (100 * wh) / curve.capacity_wh),
  }));
  const lows = curves.map((curve) => Math.min(...curve.y));
  menu.append(...curves.map((curve) => new Option(fullName(satellites[curve.satellite]))));
  menu.selectedIndex = lows.indexOf(Math.min(...lows));
  const [fleetX, fleetY] = ["x", "y"].map((name) => curves.flatMap((curve) => [...curve[name], null]));

  function redraw() {
    const { x, y, wh, capacity_wh } = curves[menu.selectedIndex];
    const others = curves.length > 1 ? " The other satellites are grey." : "";
    const lowest = `${amount(Math.min(...wh))} of ${amount(capacity_wh)} Wh`;
    byId("charge-note").textContent = `At its lowest, ${lowest}.${others}`;
    const hovertemplate = "%{customdata:,.1f} Wh at %{x|%H:%M}<extra></extra>";
    const [from, to] = period.get();
    const shade = { fillcolor: "#3651c918", line: { width: 1, color: "#3651c955" } };
    const band = { type: "rect", yref: "paper", y0: 0, y1: 1, x0: stamp(from), x1: stamp(to), ...shade };
    const traces = [
      line(fleetX, fleetY, { color: colour("slew"), width: 0.8 }),
      line(x, y, { color: colour("simple"), width: 2.2 }, { customdata: wh, hoverinfo: "all", hovertemplate }),
    ];
    return draw(plot, traces, {
      xaxis: axis({ type: "date", tickangle: 0 }),
      yaxis: titled("of capacity", { ticksuffix: "%", rangemode: "tozero", fixedrange: true }),
      shapes: to - from < data.length_s ? [band] : [],
    });
  }

  menu.onchange = redraw;
  period.watch(redraw);
  chosen.watch(({ look }) => {
    const index = curves.findIndex((curve) => curve.satellite === look?.satellite.row);
    if (index < 0) return;
    menu.selectedIndex = index;
    redraw();
  });
  return redraw();
}
