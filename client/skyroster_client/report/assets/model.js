// The plan as linked objects, what the reader has chosen, and how things are worded.
// The scripts in this folder are joined into one module, in the order that _page.py gives.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);

function rowsOf(columns) {
  const names = Object.keys(columns);
  return columns[names[0]].map((_, i) => Object.fromEntries(names.map((name) => [name, columns[name][i]])));
}

const satellites = data.satellites.map((satellite, row) => ({ ...satellite, row, looks: [] }));
const requests = rowsOf(data.requests).map((request) => ({ ...request, looks: [] }));
const looks = rowsOf(data.looks);
for (const look of looks) {
  const known = typeof look.request === "number";
  look.request = known ? requests[look.request] : { id: look.request, outcome: "withdrawn", looks: [] };
  look.satellite = satellites[look.satellite];
  look.request.looks.push(look);
  look.satellite.looks.push(look);
}

const OUTCOMES = {
  simple: "simple, done",
  compound: "compound, done",
  ...data.reasons,
  unexplained: "no reason given",
  withdrawn: "not in the scenario",
};
const isDone = (request) => request.outcome === "simple" || request.outcome === "compound";
const gapOf = ({ looks: [first, second] }) => second.start - first.start;
const isHistory = (look) => data.frozen_before_s !== null && look.start < data.frozen_before_s;

// The views know nothing of each other: they meet in these two values.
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
const chosen = shared({});
const period = shared([0, data.length_s]);
const choose = (request, look = request.looks[0]) => chosen.set({ request, look });

const count = (number) => number.toLocaleString("en");
function amount(value) {
  if (Math.abs(value) < 1) return value.toLocaleString("en", { maximumSignificantDigits: 4 });
  const digits = Number.isInteger(value) ? 0 : 2;
  return value.toLocaleString("en", { minimumFractionDigits: digits, maximumFractionDigits: digits });
}
const shorten = (text, most) => (text.length > most ? `${text.slice(0, most - 1)}…` : text);
const nameOf = (item) => item.name || item.id;
const fullName = (item) => (item.name && item.name !== item.id ? `${item.name} (${item.id})` : item.id);

// Times go to Plotly as text, since it would read a number in the reader's own time zone.
const stamp = (seconds) => new Date(data.start_ms + seconds * 1000).toISOString().slice(0, -1).replace("T", " ");
const clock = (seconds) => stamp(seconds).slice(0, 19);
function secondsOf(text) {
  const whole = text.replace(" ", "T") + "0000-01-01T00:00:00".slice(text.length); // Plotly drops trailing zeros.
  return (Date.parse(`${whole}Z`) - data.start_ms) / 1000;
}

// Names come from users. They reach the page only as text nodes, or through `plain` in plots.js.
function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children.filter(Boolean));
  return node;
}

const link = (text, onclick) => element("button", { className: "link", onclick }, text);

function key(colourName, text, className = "") {
  const node = element("span", { className: `key ${className}` }, text);
  node.style.setProperty("--colour", `var(--${colourName}, var(--not_visible))`);
  return node;
}

const outcomeKey = (outcome, text = OUTCOMES[outcome]) => key(outcome, text, isDone({ outcome }) ? "" : "left-out");
