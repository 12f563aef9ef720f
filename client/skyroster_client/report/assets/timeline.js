// The timeline: a row for each satellite and each station, a page of rows at a time.

const allRows = [...satellites, ...stations];
const ROWS_A_PAGE = 30;
const ROW_PX = allRows.length > 18 ? 23 : 30;
const SHORTEST_PERIOD_S = 20;
const [usedFrom, usedTo] = extent([...looks, ...contacts].flatMap(({ start, end }) => [start, end]));
const wholePeriod = [Math.min(0, usedFrom), Math.max(data.length_s, usedTo)];

function showPeriod([from, to]) {
  const [first, last] = wholePeriod;
  const length = clamp(to - from, SHORTEST_PERIOD_S, last - first);
  const start = clamp((from + to - length) / 2, first, last - length);
  period.set([start, start + length]);
}

// A look is shown together with its request's other looks, if they are near.
function zoomTo(span) {
  const [from, to] = extent((span.request?.looks ?? [span]).flatMap(({ start, end }) => [start, end]));
  const margin = 15 + (span.request && !isNarrow() ? 5 : 1) * lengthOf(span);
  showPeriod(to - from < 6 * margin ? [from - margin, to + margin] : [span.start - margin, span.end + margin]);
}

function rowLabel(row) {
  if (isNarrow()) return shorten(nameOf(row), 11);
  return `${shorten(nameOf(row), 18)} · ${shorten(row.payload ?? "station", 9)}`;
}

function timelineLayout(rows, margin) {
  const band = { type: "rect", layer: "below", line: { width: 0 } };
  const across = { ...band, xref: "paper", x0: 0, x1: 1, fillcolor: "#16233a07" };
  const stripe = ({ row }) => ({ ...across, y0: row - 0.5, y1: row + 0.5 });
  const shapes = rows.filter(({ row }) => row % 2 === 0).map(stripe);
  if (rows.includes(stations[0]) && rows[0] !== stations[0]) {
    const y = stations[0].row - 0.5;
    shapes.push({ ...across, type: "line", y0: y, y1: y, line: { width: 1, color: colour("coast") } });
  }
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
  const { request } = chosen.get();
  const used = new Set(looks.map(lookColour));
  const hasSetups = contacts.some(({ station }) => station.setup_s);
  const keys = [
    ...Object.entries(LOOK_COLOURS).map(([name, text]) => [used.has(name), name, text]),
    [contacts.length, "contact", "contact"],
    [looks.length, "slew", hasSetups ? "slew or set-up" : "slew"],
    [allRows.some(({ outages }) => outages.length), "outage", "unavailable"],
    [data.frozen_before_s !== null, "history", "history"],
    [request?.windows?.length, "window", "window of the chosen request"],
    [oldPlacesOf(request).length, "before", "its old place"],
  ];
  const shown = keys.filter(([isUsed]) => isUsed);
  byId("timeline-legend").replaceChildren(...shown.map(([, name, text]) => key(name, text, `for-${name}`)));
}

const spanLines = (span) =>
  [span.station ? `${nameOf(span.satellite)} to ${nameOf(span.station)}` : nameOf(span.request), clock(span.start)];

async function showTimeline() {
  const [plot, pages] = [byId("timeline"), byId("timeline-page")];
  byId("timeline-card").hidden = !allRows.length;
  if (!allRows.length) return;
  for (let first = 0; first < allRows.length; first += ROWS_A_PAGE) {
    pages.add(new Option(`Rows ${first + 1}–${Math.min(first + ROWS_A_PAGE, allRows.length)}`));
  }
  pages.hidden = pages.length === 1;

  const rows = () => allRows.slice(pages.selectedIndex * ROWS_A_PAGE, (pages.selectedIndex + 1) * ROWS_A_PAGE);
  const margin = () => ({ l: 16 + 6.6 * Math.max(...rows().map((row) => rowLabel(row).length)), r: 16, t: 2, b: 38 });
  const length = () => period.get()[1] - period.get()[0];
  const secondsPerPx = () => length() / Math.max(1, plot.clientWidth - margin().l - margin().r);

  function redraw() {
    const layout = timelineLayout(rows(), margin());
    plot.style.height = `${layout.height}px`;
    const traces = timelineTraces(rows(), period.get(), secondsPerPx());
    return draw(plot, traces, layout, { scrollZoom: true, doubleClick: false });
  }

  function spanUnder(event) {
    const box = plot.getBoundingClientRect();
    const [x, y] = [event.clientX - box.left - margin().l, (event.clientY - box.top - margin().t) / ROW_PX];
    const row = rows()[Math.floor(y)];
    if (!row || x < 0) return;
    const time = period.get()[0] + x * secondsPerPx();
    const height = rows()[0].row + y - 0.5;
    const yOf = (span) => (span.request ? lookY(span) : row === span.station ? antennaY(span) : row.row + CONTACT_DROP);
    const asidePx = (span) => Math.max(0, span.start - time, time - span.end) / secondsPerPx();
    const distance = (span) => Math.hypot(asidePx(span), (yOf(span) - height) * ROW_PX);
    const near = [...row.looks, ...row.contacts].filter((span) => asidePx(span) <= REACH_PX);
    return near.sort((a, b) => distance(a) - distance(b))[0];
  }

  function zoomIn() {
    const [from, to] = period.get();
    const start = chosen.get().span?.start;
    const centre = from <= start && start <= to ? start : (from + to) / 2;
    showPeriod([centre - length() / 6, centre + length() / 6]);
  }

  function followChosen() {
    const { span, station } = chosen.get();
    const row = span?.satellite.row ?? station?.row;
    if (row !== undefined && !rows().includes(station)) pages.selectedIndex = Math.floor(row / ROWS_A_PAGE);
    timelineLegend();
    return redraw();
  }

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
    const span = spanUnder(event);
    showTooltip(span && spanLines(span), event);
  };
  plot.onpointerleave = () => showTooltip(null);
  plot.onclick = (event) => {
    gesture = gesture === "double click" ? null : "click";
    const span = gesture && spanUnder(event);
    if (span) chooseSpan(span);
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
