// A row for each satellite. Only what is in view is drawn, as a few paths, so any size of plan stays quick.

const ROWS_A_PAGE = 30;
const ROW_PX = satellites.length > 12 ? 23 : 32;
const SHORTEST_PERIOD_S = 20;
const LEAST_BAR_PX = 1.6;
const [lookFrom, lookTo] = extent(looks.flatMap((look) => [look.start, look.end]));
const wholePeriod = [Math.min(0, lookFrom), Math.max(data.length_s, lookTo)];

function showPeriod([from, to]) {
  const [first, last] = wholePeriod;
  const length = clamp(to - from, SHORTEST_PERIOD_S, last - first);
  const start = clamp((from + to - length) / 2, first, last - length);
  period.set([start, start + length]);
}

function zoomToLook(look) {
  choose(look.request, look);
  const [from, to] = extent(look.request.looks.flatMap(({ start, end }) => [start, end]));
  const margin = 15 + (isNarrow() ? 1 : 5) * (look.end - look.start);
  showPeriod(to - from < 6 * margin ? [from - margin, to + margin] : [look.start - margin, look.end + margin]);
}

// Each span is [row, from, to], in order of time within its row. Those that would touch on screen are merged.
function bars(spans, height, colourName, leastS, options) {
  const merged = [];
  for (const [row, from, to] of spans) {
    const [last, end] = [merged.at(-1), Math.max(to, from + leastS)];
    if (last?.[0] === row && last[1] <= from && from <= last[2]) last[2] = Math.max(last[2], end);
    else merged.push([row, from, end]);
  }
  const half = height / 2;
  const x = merged.flatMap(([, from, to]) => [stamp(from), stamp(to), stamp(to), stamp(from), stamp(from), null]);
  const y = merged.flatMap(([row]) => [row - half, row - half, row + half, row + half, row - half, null]);
  return area(x, y, colourName ? colour(colourName) : "transparent", options);
}

const spanOf = (look) => [look.satellite.row, look.start, look.end];
const lookColour = (look) => (isDone(look.request) ? look.request.outcome : "not_visible");

function timelineTraces(rows, [from, to], secondsPerPx) {
  const leastS = LEAST_BAR_PX * secondsPerPx;
  const seen = rows.flatMap((row) => row.looks.filter((look) => look.end >= from && look.start - look.slew_s <= to));
  const slewing = seen.filter((look) => look.slew_s > leastS);
  const slews = slewing.map((look) => [look.satellite.row, look.start - look.slew_s, look.start]);
  const outages = rows.flatMap(({ row, outages }) => outages.map((span) => [row, ...span]));
  const roomFor = (look) => Math.floor((look.end - look.start) / secondsPerPx / 6.6);
  const labelled = seen.filter((look) => roomFor(look) >= Math.min(5, nameOf(look.request).length));
  const picked = (chosen.get().request?.looks ?? []).filter((look) => rows.includes(look.satellite));
  const drawnEnd = (look) => Math.max(look.end, look.start + leastS);
  const middle = (look) => stamp((look.start + drawnEnd(look)) / 2);
  const outline = (look) => [look.satellite.row, look.start - 2 * leastS, drawnEnd(look) + 2 * leastS];
  const ink = { width: 1.5, color: colour("ink") };
  return [
    bars(outages, 0.9, "outage", leastS),
    bars(slews, 0.26, "slew", 0, { name: "slews" }),
    line(picked.map(middle), picked.map((look) => look.satellite.row), { ...ink, width: 1, dash: "3px,3px" }),
    ...["simple", "compound", "not_visible"].map((name) =>
      bars(seen.filter((look) => lookColour(look) === name).map(spanOf), 0.66, name, leastS, { name }),
    ),
    bars(picked.map(outline), 0.9, null, 0, { line: ink, name: "chosen" }),
    {
      mode: "text",
      x: labelled.map(middle),
      y: labelled.map((look) => look.satellite.row),
      text: labelled.map((look) => plain(shorten(nameOf(look.request), roomFor(look)))),
      textfont: { color: "#fff", size: 10 },
      hoverinfo: "skip",
    },
  ];
}

function rowLabel(satellite) {
  if (isNarrow()) return shorten(nameOf(satellite), 11);
  return `${shorten(nameOf(satellite), 18)} · ${shorten(satellite.payload, 9)}`;
}

function timelineLayout(rows, margin) {
  const band = { type: "rect", layer: "below", line: { width: 0 } };
  const across = { ...band, xref: "paper", x0: 0, x1: 1, fillcolor: "#16233a07" };
  const stripe = ({ row }) => ({ ...across, y0: row - 0.5, y1: row + 0.5 });
  const shapes = rows.filter(({ row }) => row % 2 === 0).map(stripe);
  if (data.frozen_before_s > wholePeriod[0]) {
    const [x0, x1] = [stamp(wholePeriod[0]), stamp(data.frozen_before_s)];
    shapes.push({ ...band, yref: "paper", y0: 0, y1: 1, x0, x1, fillcolor: colour("history") });
  }
  return {
    xaxis: axis({ type: "date", range: period.get().map(stamp), automargin: false, tickangle: 0 }),
    yaxis: {
      range: [rows.at(-1).row + 0.5, rows[0].row - 0.5],
      tickvals: rows.map(({ row }) => row),
      ticktext: rows.map((row) => `${plain(rowLabel(row))}  `),
      fixedrange: true,
      showgrid: false,
      zeroline: false,
    },
    height: rows.length * ROW_PX + margin.t + margin.b,
    hovermode: false,
    margin,
    shapes,
  };
}

function timelineLegend() {
  const keys = [
    [looks.some((look) => lookColour(look) === "simple"), "simple", "look at a simple request"],
    [looks.some((look) => lookColour(look) === "compound"), "compound", "look of a pair"],
    [looks.some((look) => !isDone(look.request)), "not_visible", "look that earns nothing"],
    [looks.length, "slew", "slew"],
    [satellites.some(({ outages }) => outages.length), "outage", "unavailable"],
    [data.frozen_before_s !== null, "history", "history"],
  ];
  byId("timeline-legend").append(...keys.filter(([used]) => used).map(([, name, text]) => key(name, text)));
}

async function showTimeline() {
  const [plot, pages] = [byId("timeline"), byId("timeline-page")];
  byId("timeline-card").hidden = !satellites.length;
  if (!satellites.length) return;
  for (let first = 0; first < satellites.length; first += ROWS_A_PAGE) {
    pages.add(new Option(`Satellites ${first + 1}–${Math.min(first + ROWS_A_PAGE, satellites.length)}`));
  }
  pages.hidden = pages.length === 1;

  const rows = () => satellites.slice(pages.selectedIndex * ROWS_A_PAGE, (pages.selectedIndex + 1) * ROWS_A_PAGE);
  const margin = () => ({ l: 16 + 6.6 * Math.max(...rows().map((row) => rowLabel(row).length)), r: 16, t: 2, b: 38 });
  const length = () => period.get()[1] - period.get()[0];
  const secondsPerPx = () => length() / Math.max(1, plot.clientWidth - margin().l - margin().r);

  function redraw() {
    const layout = timelineLayout(rows(), margin());
    plot.style.height = `${layout.height}px`;
    const traces = timelineTraces(rows(), period.get(), secondsPerPx());
    return draw(plot, traces, layout, { scrollZoom: true, doubleClick: false });
  }

  function lookUnder(event) {
    const box = plot.getBoundingClientRect();
    const [x, y] = [event.clientX - box.left - margin().l, event.clientY - box.top - margin().t];
    const time = period.get()[0] + x * secondsPerPx();
    const distance = (look) => Math.max(0, look.start - time, time - look.end);
    const reach = REACH_PX * secondsPerPx();
    const near = rows()[Math.floor(y / ROW_PX)]?.looks.filter((look) => x >= 0 && distance(look) <= reach);
    return near?.sort((a, b) => distance(a) - distance(b))[0];
  }

  function zoomIn() {
    const [from, to] = period.get();
    const start = chosen.get().look?.start;
    const centre = from <= start && start <= to ? start : (from + to) / 2;
    showPeriod([centre - length() / 6, centre + length() / 6]);
  }

  function followChosen() {
    const { look } = chosen.get();
    if (look) pages.selectedIndex = Math.floor(look.satellite.row / ROWS_A_PAGE);
    return redraw();
  }

  timelineLegend();
  await followChosen();
  keepWheelForPage(plot);
  // Plotly takes a click soon after a drag for a double click, and reports a double click as a click too.
  let gesture = null;
  plot.on("plotly_relayout", (change) => {
    if (!("xaxis.range[0]" in change || "xaxis.range[1]" in change)) return;
    gesture = "zoom";
    showPeriod(plot.layout.xaxis.range.map(secondsOf));
  });
  plot.on("plotly_doubleclick", () => {
    if (gesture !== "click") return;
    gesture = "double click";
    showPeriod(wholePeriod);
  });
  plot.onpointermove = (event) => {
    const look = lookUnder(event);
    showTooltip(look && [nameOf(look.request), clock(look.start)], event);
  };
  plot.onpointerleave = () => showTooltip(null);
  plot.onclick = (event) => {
    gesture = gesture === "double click" ? null : "click";
    const look = gesture && lookUnder(event);
    if (look) choose(look.request, look);
  };
  byId("timeline-in").onclick = zoomIn;
  byId("timeline-out").onclick = () => showPeriod(scaled(period.get(), 3));
  byId("timeline-earlier").onclick = () => showPeriod(period.get().map((time) => time - length() / 2));
  byId("timeline-later").onclick = () => showPeriod(period.get().map((time) => time + length() / 2));
  byId("timeline-all").onclick = () => showPeriod(wholePeriod);
  pages.onchange = redraw;
  addEventListener("resize", redraw);
  period.watch(redraw);
  chosen.watch(followChosen);
}
