// The plan as linked objects, and what the reader has chosen.
// The scripts in this folder are joined into one module, in the order that page.py gives.

const data = JSON.parse(document.getElementById("data").textContent);

// A table comes by column, and without the columns that hold nothing.
function rowsOf(table) {
  const columns = Object.entries(table);
  return (columns[0]?.[1] ?? []).map((_, i) => {
    const row = {};
    for (const [name, column] of columns) row[name] = column[i] ?? undefined;
    return row;
  });
}

// History may name what has left the scenario. A stand-in then takes its place.
function finder(items, standIn) {
  const known = new Map(items.map((item) => [item.id, item]));
  return (id) => known.get(id) ?? known.set(id, { id, looks: [], contacts: [], ...standIn }).get(id);
}

const satellites = data.satellites.map((satellite, row) => ({ ...satellite, row, looks: [], contacts: [] }));
const stations = data.stations.map((each, i) => ({ ...each, row: satellites.length + i, looks: [], contacts: [] }));
const requests = rowsOf(data.requests).map((request) => Object.assign(request, { looks: [] }));
const satelliteOf = finder(satellites);
const stationOf = finder(stations);
const requestOf = finder(requests, { outcome: "withdrawn" });

const looks = rowsOf(data.looks);
for (const look of looks) {
  Object.assign(look, { request: requestOf(look.request_id), satellite: satelliteOf(look.satellite_id) });
  look.request.looks.push(look);
  look.satellite.looks.push(look);
}

const contacts = rowsOf(data.contacts);
for (const contact of contacts) {
  Object.assign(contact, { satellite: satelliteOf(contact.satellite_id), station: stationOf(contact.station_id) });
  contact.satellite.contacts.push(contact);
  contact.station.contacts.push(contact);
}

// A window here runs from its first start to the end of a look at its last.
for (const [id, windows] of data.windows) {
  requestOf(id).windows = windows.map(([from, start, end]) => ({ satellite: satelliteOf(from), start, end }));
}

const changes = rowsOf(data.changes ?? {}).map((change) => ({
  kind: change.kind,
  request: change.request_id && requestOf(change.request_id),
  station: change.station_id && stationOf(change.station_id),
  before: change.old_satellite_id && { satellite: satelliteOf(change.old_satellite_id), start: change.old_start },
  after: change.new_satellite_id && { satellite: satelliteOf(change.new_satellite_id), start: change.new_start },
  displacedBy: (change.displaced_by ?? []).map(requestOf),
}));
for (const change of changes) if (change.request) (change.request.changes ??= []).push(change);

const areas = data.areas.map(([id, covered]) => ({ id, covered, strips: [] }));
const areaOf = new Map(areas.map((area) => [area.id, area]));
for (const [id, outline] of data.map.footprints) {
  const request = Object.assign(requestOf(id), { outline });
  request.area = areaOf.get(request.group);
  request.area?.strips.push(request);
}

// The outcome of a request that is done is its kind. That of any other is the reason.
const KINDS = ["simple", "compound", "stereo", "strip"];
const isDone = (request) => KINDS.includes(request.outcome);
const isDropped = (request) => !isDone(request) && Boolean(request.changes?.some(({ kind }) => kind === "dropped"));
const isHistory = ({ start }) => data.frozen_before_s !== null && start < data.frozen_before_s;
const goodLooks = (request) => request.looks.filter((look) => !look.failed);
const lengthOf = ({ start, end }) => end - start;
const total = (items, measure) => items.reduce((sum, item) => sum + (measure(item) ?? 0), 0);

function gapOf(request) {
  const [first, second] = goodLooks(request);
  return second.start - first.start;
}

// What a satellite does in a window, or within a slew of it.
// A contact is in the way only if looks must keep clear of it.
function takersOf({ satellite, start, end }) {
  const isWithin = (span, seconds) => span.end + seconds > start && span.start - seconds < end;
  return [
    ...satellite.looks.filter((look) => isWithin(look, look.slew_s ?? 0)),
    ...satellite.contacts.filter((contact) => satellite.guard_s !== null && isWithin(contact, satellite.guard_s)),
  ];
}

// The views know nothing of each other: they meet in shared values.
function shared(value) {
  const watchers = [];
  return {
    get: () => value,
    set(next) {
      value = next;
      watchers.forEach((watcher) => watcher(next));
    },
    watch: (watcher) => watchers.push(watcher),
  };
}

// A request or a station may be chosen, and with it a span: one of its looks, windows or contacts.
const chosen = shared({});
const period = shared([0, data.length_s]);
const firstSpanOf = (request) => goodLooks(request)[0] ?? request.looks[0] ?? request.windows?.[0];
const choose = (request, span = firstSpanOf(request)) => chosen.set({ request, span });
const chooseStation = (station, span) => chosen.set({ station, span });
const chooseSpan = (span) => (span.station ? chooseStation(span.station, span) : choose(span.request, span));
