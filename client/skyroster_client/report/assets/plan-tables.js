// The tables of what the plan holds: changes, looks, requests left out, contacts and areas.

const flagsOf = (request) => [request.required && "required", isDropped(request) && "dropped"].filter(Boolean);

function requestColumn(requestIn, spanIn = () => undefined, flagsIn = (row) => flagsOf(requestIn(row))) {
  const idOf = (request) => nameOf(request) !== request.id && element("span", { className: "id" }, request.id);
  return textColumn("Request", (row) => nameOf(requestIn(row)), {
    show: (_, row) => [requestLink(requestIn(row), spanIn(row)), idOf(requestIn(row)), ...flagsIn(row).map(flag)],
    words: (row) => [fullName(requestIn(row)), requestIn(row).group, ...flagsIn(row)].join(" "),
    className: "name",
  });
}

const satelliteColumn = textColumn("Satellite", ({ satellite }) => nameOf(satellite), {
  words: ({ satellite }) => `${fullName(satellite)} ${satellite.payload}`,
});

const startColumn = textColumn("Starts", (span) => span.start, {
  show: (start, span) => zoomLink(shortClock(start), span),
  words: (span) => clock(span.start),
});

const lookFlags = (look) => [look.failed ? "failed" : look.request.required && "required"].filter(Boolean);
const hasFactors = looks.some((look) => look.factor < 1);
const waitOf = (look) => (look.delivered === undefined ? undefined : look.delivered - look.end);

const looksTable = () => ({
  id: "looks",
  title: "Looks",
  note: "Choose a name for its details, a time to see it on the timeline, or a heading to sort.",
  ifEmpty: "The plan has no looks.",
  rows: looks,
  columns: [
    requestColumn((look) => look.request, (look) => look, lookFlags),
    textColumn("Kind", ({ request }) => (isDone(request) ? request.outcome : undefined), {
      show: (kind) => key(kind, kind),
    }),
    satelliteColumn,
    startColumn,
    numberColumn("Off nadir", (look) => look.off_nadir_deg, degrees),
    numberColumn("Incidence", (look) => look.incidence_deg, degrees),
    numberColumn("Sun", (look) => look.sun_elevation_deg, degrees),
    numberColumn("Cloud", (look) => look.cloud, percent),
    numberColumn("Factor", (look) => (hasFactors ? look.factor : undefined), times),
    numberColumn("Earns", (look) => look.earned, alignedAmount),
    numberColumn("Down after", waitOf, duration),
  ],
});

const leftOutTable = () => ({
  id: "unplanned",
  title: "Left out",
  note: "Required and dropped requests come first, then the most valuable. Choose one to see what took its windows.",
  ifEmpty: "No request is left out.",
  rows: requests
    .filter((request) => !isDone(request))
    .sort((a, b) => b.required - a.required || isDropped(b) - isDropped(a) || b.value - a.value),
  columns: [
    requestColumn((request) => request),
    textColumn("Asks for", (request) => request.wants),
    numberColumn("Value", (request) => request.value, alignedAmount),
    textColumn("Reason", ({ outcome }) => OUTCOMES[outcome], {
      show: (_, { outcome }) => outcomeKey(outcome),
      words: ({ outcome }) => `${outcome} ${OUTCOMES[outcome]}`,
    }),
    textColumn("Why", (request) => request.detail, { className: "sentence" }),
  ],
});

function placeColumn(title, side) {
  return textColumn(title, (change) => change[side]?.start, {
    show: (_, change) => whereAndWhen(change[side]),
    words: (change) => change[side] && `${fullName(change[side].satellite)} ${clock(change[side].start)}`,
  });
}

function changesTable() {
  const kinds = [...new Set(changes.map(({ kind }) => kind))];
  const tally = kinds.map((kind) => `${count(changes.filter((change) => change.kind === kind).length)} ${kind}`);
  const subjectOf = ({ request, station }) => request ?? station;
  return {
    id: "changes",
    title: "Changes",
    note: `Against the plan before: ${tally.join(", ")}.`,
    ifEmpty: data.changes && "Nothing differs from the plan before.",
    rows: changes,
    columns: [
      textColumn("Look or contact", (change) => nameOf(subjectOf(change)), {
        show: (_, { request, station }) => (request ? requestLink(request) : ["Contact with ", stationLink(station)]),
        words: (change) => `${fullName(subjectOf(change))} ${change.station ? "contact" : ""}`,
        className: "name",
      }),
      textColumn("Change", (change) => change.kind, { show: (kind) => key(kind, kind) }),
      placeColumn("Was", "before"),
      placeColumn("Is now", "after"),
      textColumn("Displaced by", ({ displacedBy }) => displacedBy.map(nameOf).join(", ") || undefined, {
        show: (_, change) => displacers(change),
        words: ({ displacedBy }) => displacedBy.map(fullName).join(" "),
        className: "name",
      }),
    ],
  };
}

const contactsTable = () => ({
  id: "contacts",
  title: "Contacts",
  rows: contacts,
  columns: [
    textColumn("Station", ({ station }) => nameOf(station), {
      show: (_, contact) => stationLink(contact.station, contact),
      words: ({ station }) => fullName(station),
    }),
    satelliteColumn,
    startColumn,
    numberColumn("Lasts", lengthOf, duration),
    numberColumn("Sends", (contact) => contact.data_gbit, gbit),
  ],
});

function showArea({ strips }) {
  choose(strips.find((strip) => !isDone(strip)) ?? strips[0]);
  showOnMap(strips);
}

const areasTable = () => ({
  id: "areas",
  title: "Areas",
  note: "Choose an area to see its strips on the map.",
  rows: areas,
  columns: [
    textColumn("Area", nameOf, { show: (name, area) => link(name, () => showArea(area)), className: "name" }),
    numberColumn("Covered", (area) => area.covered, (share) => meter(percent(share), share, "strip")),
    numberColumn("Strips", (area) => area.strips.length, count),
    numberColumn("Done", (area) => area.strips.filter(isDone).length, count),
    numberColumn("Value", (area) => total(area.strips, (strip) => strip.value), alignedAmount),
    numberColumn("Earns", (area) => total(area.strips, (strip) => strip.earned), alignedAmount),
  ],
});

function showPlanTables() {
  showTables(byId("plan-tables"), [changesTable(), looksTable(), leftOutTable(), contactsTable(), areasTable()]);
}
