// The small parts that the views are made of.

const byId = (id) => document.getElementById(id);

// Names come from users. They reach the page only as text nodes, or through `plain` in plots.js.
function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children.filter(Boolean));
  return node;
}

const link = (text, onclick) => element("button", { className: "link", onclick }, text);
const flag = (text) => element("span", { className: "flag" }, text);
const muted = (...children) => element("p", { className: "muted" }, ...children);
const withCommas = (nodes) => nodes.flatMap((node, i) => (i ? [", ", node] : [node]));

function key(colourName, text, className = "") {
  const node = element("span", { className: `key ${className}` }, text);
  node.style.setProperty("--colour", `var(--${colourName}, var(--not_visible))`);
  return node;
}

const outcomeKey = (outcome, text = OUTCOMES[outcome]) => key(outcome, text, isDone({ outcome }) ? "" : "left-out");

// A figure, beside a bar that is filled to `share`.
function meter(text, share, colourName) {
  const node = element("span", { className: "meter" }, text);
  node.style.setProperty("--share", `${100 * clamp(share || 0, 0, 1)}%`);
  node.style.setProperty("--colour", `var(--${colourName})`);
  return node;
}

// A link that changes the side panel. On a narrow page that panel is out of sight, and must be brought into view.
function panelLink(text, act) {
  return link(text, () => {
    act();
    byId("details-card").scrollIntoView({ block: "nearest" });
  });
}

const requestLink = (request, span) => panelLink(nameOf(request), () => choose(request, span));
const stationLink = (station, span) => panelLink(nameOf(station), () => chooseStation(station, span));

function zoomLink(text, span, act = () => chooseSpan(span)) {
  if (span.satellite.row === undefined) return text;
  return link(text, () => {
    act();
    zoomTo(span);
    byId("timeline-card").scrollIntoView({ block: "nearest" });
  });
}
