// What the timeline draws: only what is in view, as a few paths, so any size of plan stays quick.
// A bar is [y, from, to], where a row's middle has the row's number for y.

const LEAST_BAR_PX = 1.6;
const CONTACT_DROP = 0.31; // Contacts run beneath a satellite's looks, since the two may overlap.
const LOOK_RISE = contacts.length ? 0.1 : 0;
const LOOK_HEIGHT = contacts.length ? 0.56 : 0.66;

// Bars come in order of time within each y. Those that would touch on screen are merged.
function bars(spans, height, fill, leastS, options) {
  const merged = [];
  for (const [y, from, to] of spans) {
    const [last, end] = [merged.at(-1), Math.max(to, from + leastS)];
    if (last?.[0] === y && last[1] <= from && from <= last[2]) last[2] = Math.max(last[2], end);
    else merged.push([y, from, end]);
  }
  const half = height / 2;
  const xs = merged.flatMap(([, from, to]) => [stamp(from), stamp(to), stamp(to), stamp(from), stamp(from), null]);
  const ys = merged.flatMap(([y]) => [y - half, y - half, y + half, y + half, y - half, null]);
  return area(xs, ys, fill ? colour(fill) : "transparent", { name: fill, ...options });
}

const lookY = (look) => look.satellite.row - LOOK_RISE;
const lookColour = (look) => (look.failed ? "lost" : isDone(look.request) ? look.request.outcome : "not_visible");
const LOOK_COLOURS = {
  simple: "simple look",
  compound: "look of a pair",
  stereo: "stereo view",
  strip: "strip",
  lost: "failed look",
  not_visible: "look that earns nothing",
};

// A plan does not say which antenna a contact takes. Each is drawn on the first that is free.
for (const station of stations) {
  const freeAt = [];
  for (const contact of station.contacts) {
    const free = freeAt.findIndex((time) => time <= contact.start - station.setup_s);
    contact.antenna = free < 0 ? freeAt.length : free;
    freeAt[contact.antenna] = contact.end;
  }
  station.antennasUsed = freeAt.length;
}
const antennaY = ({ station, antenna }) => station.row + 0.7 * ((antenna + 0.5) / station.antennasUsed - 0.5);

function labels(spans, textOf, yOf, secondsPerPx) {
  const roomFor = (span) => Math.floor(lengthOf(span) / secondsPerPx / 6.6);
  const [from, to] = period.get();
  const clipped = (span) => ({ ...span, start: Math.max(from, span.start), end: Math.min(to, span.end) });
  const inPeriod = spans.filter((span) => roomFor(span) > 0).map(clipped);
  const labelled = inPeriod.filter((span) => roomFor(span) >= Math.min(5, textOf(span).length));
  return {
    mode: "text",
    x: labelled.map(({ start, end }) => stamp((start + end) / 2)),
    y: labelled.map(yOf),
    text: labelled.map((span) => plain(shorten(textOf(span), roomFor(span)))),
    textfont: { color: "#fff", size: 10 },
    hoverinfo: "skip",
  };
}

function lookTraces(seen, leastS, secondsPerPx) {
  const slews = seen.filter((look) => look.slew_s > leastS).map((l) => [lookY(l), l.start - l.slew_s, l.start]);
  const barsOf = (name) => seen.filter((look) => lookColour(look) === name).map((l) => [lookY(l), l.start, l.end]);
  return [
    bars(slews, 0.24, "slew", 0),
    ...Object.keys(LOOK_COLOURS).map((name) => bars(barsOf(name), LOOK_HEIGHT, name, leastS)),
    labels(seen, (look) => nameOf(look.request), lookY, secondsPerPx),
  ];
}

function stationTraces(station, seen, leastS, secondsPerPx) {
  if (!seen.length) return [];
  const height = 0.62 / station.antennasUsed;
  const setups = seen.map((contact) => [antennaY(contact), contact.start - station.setup_s, contact.start]);
  return [
    bars(setups, height / 2, "slew", 0, { name: "set-up" }),
    bars(seen.map((contact) => [antennaY(contact), contact.start, contact.end]), height, "contact", leastS),
    labels(station.antennasUsed <= 2 ? seen : [], (contact) => nameOf(contact.satellite), antennaY, secondsPerPx),
  ];
}

function oldPlacesOf(request) {
  const places = (request?.changes ?? []).map(({ before }) => before).filter(Boolean);
  return places.map((place) => ({ ...place, end: place.start + (request.duration_s ?? 0) }));
}

// Beneath the looks: the chosen request's windows. Over them: its looks, and where they were before a replan.
function choiceTraces(rows, leastS) {
  const { request, span } = chosen.get();
  const shown = (spans) => spans.filter((each) => rows.includes(each?.satellite));
  const outline = (y, { start, end }) => [y, start - 2 * leastS, Math.max(end, start + leastS) + 2 * leastS];
  const outlines = (spans) => shown(spans).map((each) => outline(each.satellite.row, each));
  const picked = shown(request?.looks ?? [span]);
  const atStation = rows.includes(span?.station) ? [outline(span.station.row, span)] : [];
  const ink = { width: 1.5, color: colour("ink") };
  const middles = picked.map(({ start, end }) => stamp((start + end) / 2));
  const windowEdge = { width: 1.2, color: colour("outcompeted") };
  return {
    beneath: [bars(outlines(request?.windows ?? []), 0.94, "window", 0, { line: windowEdge })],
    over: [
      line(middles, picked.map(({ satellite }) => satellite.row), { ...ink, width: 1, dash: "3px,3px" }),
      bars([...outlines(picked), ...atStation], 0.9, null, 0, { line: ink, name: "chosen" }),
      bars(outlines(oldPlacesOf(request)), 0.8, null, 0, { line: { ...ink, dash: "2px,2px" }, name: "before" }),
    ],
  };
}

function timelineTraces(rows, [from, to], secondsPerPx) {
  const leastS = LEAST_BAR_PX * secondsPerPx;
  const seen = (spans, leadS) => spans.filter((span) => span.end >= from && span.start - leadS(span) <= to);
  const [stationRows, satelliteRows] = [stations, satellites].map((all) => rows.filter((row) => all.includes(row)));
  const seenLooks = satelliteRows.flatMap((row) => seen(row.looks, (look) => look.slew_s ?? 0));
  const seenContacts = (row) => seen(row.contacts, () => row.setup_s ?? 0);
  const downlinks = satelliteRows.flatMap(seenContacts).map((c) => [c.satellite.row + CONTACT_DROP, c.start, c.end]);
  const choice = choiceTraces(rows, leastS);
  return [
    bars(rows.flatMap(({ row, outages }) => outages.map((span) => [row, ...span])), 0.9, "outage", leastS),
    ...choice.beneath,
    bars(downlinks, 0.18, "contact", leastS),
    ...stationRows.flatMap((row) => stationTraces(row, seenContacts(row), leastS, secondsPerPx)),
    ...lookTraces(seenLooks, leastS, secondsPerPx),
    ...choice.over,
  ];
}
