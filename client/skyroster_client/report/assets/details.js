// The side panel: the chosen request with its looks, changes and windows, or the chosen station.

const MOST_TAKERS = 6;

function facts(pairs) {
  const given = pairs.filter(([, value]) => value);
  return element("dl", {}, ...given.flatMap(([name, value]) => [element("dt", {}, name), element("dd", {}, value)]));
}

const eyebrow = (text) => element("span", { className: "eyebrow" }, text);
const block = (className, title, action, ...body) =>
  element("div", { className: `block ${className}` }, element("div", {}, eyebrow(title), action), ...body);

function requestFacts(request) {
  if (request.outcome === "withdrawn") return null;
  const { area } = request;
  return facts([
    ["Id", request.name && request.id],
    ["Place", link(place(request), () => showOnMap(area?.strips ?? [request]))],
    [area ? "Area" : "Group", area ? `${area.id}, ${percent(area.covered)} covered` : request.group],
    ["Asks for", request.wants],
    ["Deliver by", clock(request.deliver_by)],
    ["Required", request.required && "yes"],
    ["Value", amount(request.value)],
    ["Gap", request.outcome === "compound" && `${count(gapOf(request))} s, for a bonus of ${times(bonusOf(request))}`],
    ["Earns", isDone(request) && request.earned !== request.value && amount(request.earned)],
  ]);
}

const bonusOf = (request) => data.pairing.bonus.findLast((tier) => tier.from_s <= gapOf(request))?.factor ?? 1;

function lookBlock(look, title) {
  const state = look.failed ? " · failed" : isHistory(look) ? " · flown" : "";
  const list = facts([
    ["Satellite", fullName(look.satellite)],
    ["Payload", look.satellite.payload],
    ["Starts", clock(look.start)],
    ["Lasts", duration(lengthOf(look))],
    ["Slew before", duration(look.slew_s)],
    ["Roll, pitch", look.roll_deg !== undefined && `${degrees(look.roll_deg)}, ${degrees(look.pitch_deg)}`],
    ["Off nadir", degrees(look.off_nadir_deg)],
    ["Incidence", degrees(look.incidence_deg)],
    ["Azimuth", degrees(look.azimuth_deg)],
    ["Sun elevation", degrees(look.sun_elevation_deg)],
    ["Cloud", percent(look.cloud)],
    ["Factor", look.factor < 1 && times(look.factor)],
    ["Data", gbit(look.data_gbit)],
    ["Delivered", look.satellite.storage && look.start >= 0 && (clock(look.delivered) ?? "not by the end")],
  ]);
  return block("look", title + state, look.satellite.row !== undefined && zoomLink("Zoom to it", look), list);
}

function lookBlocks(request, span) {
  const isStereo = request.outcome === "stereo";
  const good = goodLooks(request);
  const first = !isStereo && good.includes(span) ? span : good[0];
  const title = (look) => (isStereo ? `View ${good.indexOf(look) + 1}` : look === first ? "Look" : "Partner");
  const inOrder = request.looks.toSorted((a, b) => (b === first) - (a === first));
  return inOrder.map((look) => lookBlock(look, look.failed ? "Look" : title(look)));
}

const whereAndWhen = (at) => at && `${nameOf(at.satellite)}, ${shortClock(at.start)}`;
const displacers = ({ displacedBy }) => withCommas(displacedBy.map((request) => requestLink(request)));

function changeBlock(change) {
  const list = facts([
    ["Was", whereAndWhen(change.before)],
    ["Is now", whereAndWhen(change.after)],
    ["Displaced by", change.displacedBy.length && element("span", {}, ...displacers(change))],
  ]);
  return block("change", `${change.kind} by this replan`, null, list);
}

function takerLink(taker) {
  if (taker.request) return requestLink(taker.request, taker);
  return element("span", {}, "a contact with ", stationLink(taker.station, taker));
}

// With time to spare in a window, storage and charge are the likely obstacles.
function whileIdle({ satellite: { storage, charge }, start }) {
  const stored = storage ? ` Storage is ${percent(shareAt(storage, start))} full.` : "";
  return `No look is planned then.${stored}${charge ? ` Charge is at ${percent(shareAt(charge, start))}.` : ""}`;
}

function windowItem(request, window) {
  const takers = takersOf(window);
  const links = takers.slice(0, MOST_TAKERS).map(takerLink);
  const rest = takers.length > MOST_TAKERS && ` and ${count(takers.length - MOST_TAKERS)} more`;
  const use = takers.length ? muted("Taken by ", ...withCommas(links), rest) : muted(whileIdle(window));
  const title = zoomLink(whereAndWhen(window), window, () => choose(request, window));
  return element("li", { className: window === chosen.get().span ? "current" : "" }, title, use);
}

function windowsBlock(request) {
  const { windows } = request;
  const elsewhere = "Its windows are not in this page. The command “skyroster opportunities” lists them.";
  if (!windows) return request.outcome === "outcompeted" && muted(elsewhere);
  const title = counted(windows.length, "window") + (data.frozen_before_s === null ? "" : " still to come");
  return block("windows", title, null, element("ul", {}, ...windows.map((window) => windowItem(request, window))));
}

function describeRequest({ request, span, caption = "Chosen request" }) {
  return [
    eyebrow(caption),
    element("h3", {}, nameOf(request)),
    outcomeKey(request.outcome),
    isDropped(request) && flag("dropped"),
    requestFacts(request),
    request.detail && element("p", { className: "why" }, request.detail),
    ...(request.changes ?? []).map(changeBlock),
    ...lookBlocks(request, span),
    windowsBlock(request),
  ];
}

function contactBlock(contact) {
  const isDelivered = (look) => contact.start < look.delivered && look.delivered <= contact.end + 1;
  const list = facts([
    ["Satellite", fullName(contact.satellite)],
    ["Starts", clock(contact.start)],
    ["Lasts", duration(lengthOf(contact))],
    ["Sends", gbit(contact.data_gbit)],
    ["Delivers", counted(contact.satellite.looks.filter(isDelivered).length, "image")],
  ]);
  const zoom = contact.satellite.row !== undefined && zoomLink("Zoom to it", contact);
  return block("contact", isHistory(contact) ? "Contact · flown" : "Contact", zoom, list);
}

function describeStation({ station, span }) {
  const list = facts([
    ["Id", station.name && station.id],
    ["Place", station.lat !== undefined && link(place(station), () => showOnMap([station]))],
    ["Antennas", count(station.antennas)],
    ["Contacts", `${count(station.contacts.length)}, for ${duration(total(station.contacts, lengthOf))}`],
    ["Receives", gbit(total(station.contacts, (contact) => contact.data_gbit))],
  ]);
  return [eyebrow("Ground station"), element("h3", {}, nameOf(station)), list, span && contactBlock(span)];
}

function describeChosen(choice) {
  if (choice.station) return describeStation(choice);
  return choice.request ? describeRequest(choice) : [muted("There are no requests.")];
}

function findRequest(query) {
  const wanted = folded(query.trim());
  const names = (request) => (request.searchNames ??= [request.id, request.name ?? ""].map(folded));
  const found =
    requests.find((request) => names(request).includes(wanted)) ??
    requests.find((request) => names(request).some((name) => name.includes(wanted)));
  if (found) choose(found);
  else byId("details").replaceChildren(muted("No request has that id or name."));
}

function showDetails() {
  const redraw = () => byId("details").replaceChildren(...describeChosen(chosen.get()).filter(Boolean));
  redraw();
  chosen.watch(redraw);
  byId("find").oninput = (event) => (event.target.value.trim() ? findRequest(event.target.value) : redraw());
}
