// The chosen request, its look, and that look's partner.

function facts(pairs) {
  const given = pairs.filter(([, value]) => value);
  return element("dl", {}, ...given.flatMap(([name, value]) => [element("dt", {}, name), element("dd", {}, value)]));
}

function place({ lat, lon }) {
  const east = lon > 180 ? lon - 360 : lon;
  return `${Math.abs(lat).toFixed(2)}° ${lat < 0 ? "S" : "N"}, ${Math.abs(east).toFixed(2)}° ${east < 0 ? "W" : "E"}`;
}

function requestFacts(request) {
  if (request.outcome === "withdrawn") return null;
  const isPair = request.outcome === "compound";
  return facts([
    ["Id", request.name && request.id],
    ["Place", place(request)],
    ["Asks for", request.wants],
    ["Required", request.required && "yes"],
    ["Value", amount(request.value)],
    ["Gap", isPair && `${count(gapOf(request))} s, for a bonus of ×${amount(request.earned / request.value)}`],
    ["Earns", isPair && amount(request.earned)],
  ]);
}

function lookFacts(look, title) {
  const zoom = link("Zoom to it", () => {
    zoomToLook(look);
    byId("timeline-card").scrollIntoView({ block: "nearest" });
  });
  const heading = element("span", { className: "eyebrow" }, isHistory(look) ? `${title} · flown` : title);
  const known = look.roll_deg !== null;
  const list = facts([
    ["Satellite", fullName(look.satellite)],
    ["Payload", look.satellite.payload],
    ["Starts", clock(look.start)],
    ["Lasts", `${count(look.end - look.start)} s${known ? `, after a slew of ${look.slew_s} s` : ""}`],
    ["Roll, pitch", known && `${look.roll_deg}°, ${look.pitch_deg}°`],
    ["Off nadir", known && `${look.off_nadir_deg}°`],
  ]);
  return element("div", { className: "look" }, element("div", {}, heading, zoom), list);
}

function describeChosen({ request, look, caption = "Chosen request" }) {
  if (!request) return [element("p", { className: "muted" }, "There are no requests.")];
  const partners = request.looks.filter((other) => other !== look);
  return [
    element("p", { className: "eyebrow" }, caption),
    element("h3", {}, nameOf(request)),
    outcomeKey(request.outcome),
    requestFacts(request),
    request.detail && element("p", { className: "why" }, request.detail),
    look && lookFacts(look, "Look"),
    ...partners.map((partner) => lookFacts(partner, "Partner")),
  ];
}

const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

function findRequest(query) {
  const wanted = folded(query.trim());
  if (!wanted) return;
  const names = (request) => [request.id, request.name ?? ""].map(folded);
  const found =
    requests.find((request) => names(request).includes(wanted)) ??
    requests.find((request) => names(request).some((name) => name.includes(wanted)));
  if (found) choose(found);
  else byId("details").replaceChildren(element("p", { className: "muted" }, "No request has that id or name."));
}

function showDetails() {
  const redraw = () => byId("details").replaceChildren(...describeChosen(chosen.get()).filter(Boolean));
  redraw();
  chosen.watch(redraw);
  byId("find").oninput = (event) => (event.target.value.trim() ? findRequest(event.target.value) : redraw());
}
