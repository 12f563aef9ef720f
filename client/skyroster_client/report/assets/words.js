// How figures, times and names are put into words. What is not known stays undefined.

const OUTCOMES = {
  ...Object.fromEntries(KINDS.map((kind) => [kind, `${kind}, done`])),
  ...data.reasons,
  unexplained: "no reason given",
  withdrawn: "not in the scenario",
};

const ifKnown = (format) => (value) => (value === undefined || value === null ? undefined : format(value));
const decimals = (least, most = least) =>
  new Intl.NumberFormat("en", { minimumFractionDigits: least, maximumFractionDigits: most }).format;
const [whole, tenths, hundredths, upToTenths] = [decimals(0), decimals(1), decimals(2), decimals(0, 1)];

const count = ifKnown(whole);
const counted = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;
const degrees = ifKnown((angle) => `${tenths(angle)}°`);
const times = ifKnown((factor) => `×${hundredths(factor)}`);
const gbit = ifKnown((size) => `${size < 100 ? upToTenths(size) : whole(size)} Gbit`);
// It says 100% only of the whole, and 0% only of nothing.
const percent = ifKnown((share) => `${whole(share > 0 && share < 1 ? clamp(share * 100, 1, 99) : share * 100)}%`);
const amount = ifKnown((value) => {
  if (Math.abs(value) < 1) return value.toLocaleString("en", { maximumSignificantDigits: 4 });
  return Number.isInteger(value) || value >= 1e6 ? whole(value) : hundredths(value);
});
// In a column, all values have the decimals that suit the greatest.
const greatestValue = requests.reduce((most, { value }) => Math.max(most, value), 0);
const alignedAmount = greatestValue >= 1e5 ? whole : greatestValue >= 1 ? hundredths : amount;
const duration = ifKnown((seconds) => {
  if (seconds < 120) return `${upToTenths(seconds)} s`;
  const minutes = Math.round(seconds / 60);
  return minutes < 60 ? `${minutes} min` : `${count(Math.floor(minutes / 60))} h ${minutes % 60} min`;
});

function place({ lat, lon }) {
  const east = lon > 180 ? lon - 360 : lon;
  const part = (angle, [positive, negative]) => `${hundredths(Math.abs(angle))}° ${angle < 0 ? negative : positive}`;
  return `${part(lat, "NS")}, ${part(east, "EW")}`;
}

const shorten = (text, most) => (text.length > most ? `${text.slice(0, most - 1)}…` : text);
const nameOf = (item) => item.name || item.id;
const fullName = (item) => (item.name && item.name !== item.id ? `${item.name} (${item.id})` : item.id);
const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

// Times go to Plotly as text, since it would read a number in the reader's own time zone.
const stamp = (seconds) => new Date(data.start_ms + seconds * 1000).toISOString().slice(0, -1).replace("T", " ");
const clock = ifKnown((seconds) => stamp(seconds).slice(0, 19));
// In a plan of one calendar day, that day's date goes without saying.
const onlyDate = stamp(0).slice(0, 10) === stamp(data.length_s - 1).slice(0, 10) ? stamp(0).slice(0, 10) : null;
const shortClock = ifKnown((seconds) => clock(seconds).slice(clock(seconds).startsWith(onlyDate) ? 11 : 5));

function secondsOf(text) {
  const padded = text.replace(" ", "T") + "0000-01-01T00:00:00".slice(text.length); // Plotly drops trailing zeros.
  return (Date.parse(`${padded}Z`) - data.start_ms) / 1000;
}
