// How much each satellite and each station is used.

const dataOf = (spans) => total(spans, (span) => span.data_gbit);
const shareColumn = (title, value, colourName) =>
  numberColumn(title, value, (share) => meter(percent(share), share, colourName));

function satellitesTable() {
  const busyS = ({ looks }) => total(looks, (look) => lengthOf(look) + (look.slew_s ?? 0));
  const busiestS = extent(satellites.map(busyS))[1];
  const ifStorage = (measure) => (satellite) => (satellite.storage ? measure(satellite) : undefined);
  return {
    id: "satellites",
    title: "Satellites",
    note: "A satellite is busy while it images or slews.",
    rows: satellites,
    columns: [
      textColumn("Satellite", nameOf, { words: fullName }),
      textColumn("Payload", (satellite) => satellite.payload),
      numberColumn("Looks", ({ looks }) => looks.length, count),
      numberColumn("Earns", ({ looks }) => total(looks, (look) => look.earned), alignedAmount),
      numberColumn("Imaging", ({ looks }) => total(looks, lengthOf), duration),
      numberColumn("Busy", busyS, (seconds) => meter(duration(seconds), seconds / busiestS, "simple")),
      numberColumn("In contact", ifStorage(({ contacts }) => total(contacts, lengthOf)), duration),
      numberColumn("Sends", ifStorage(({ contacts }) => dataOf(contacts)), gbit),
      shareColumn("Most stored", ({ storage }) => (storage ? sharesOf(storage)[1] : undefined), "contact"),
      shareColumn("Least charge", ({ charge }) => (charge ? sharesOf(charge)[0] : undefined), "compound"),
    ],
  };
}

function antennaUse({ contacts, antennas, setup_s }) {
  const heldS = ({ start, end }) => clamp(end, 0, data.length_s) - clamp(start - setup_s, 0, data.length_s);
  return total(contacts, heldS) / (antennas * data.length_s);
}

const stationsTable = () => ({
  id: "stations",
  title: "Stations",
  note: "An antenna is in use during a contact and its set-up. The share is of the whole horizon.",
  rows: stations,
  columns: [
    textColumn("Station", nameOf, { show: (_, station) => stationLink(station), words: fullName }),
    numberColumn("Antennas", (station) => station.antennas, count),
    numberColumn("Contacts", ({ contacts }) => contacts.length, count),
    numberColumn("Satellites", ({ contacts }) => new Set(contacts.map((contact) => contact.satellite)).size, count),
    numberColumn("In contact", ({ contacts }) => total(contacts, lengthOf), duration),
    numberColumn("Receives", ({ contacts }) => dataOf(contacts), gbit),
    shareColumn("Antennas in use", antennaUse, "contact"),
  ],
});

const showLoadTables = () => showTables(byId("load-tables"), [satellitesTable(), stationsTable()]);
