// The requests left out, and what a replan changed.

const FIRST_ROWS = isNarrow() ? 6 : 12;
const MORE_ROWS = 100;
const MOST_CHANGES = 60;

function requestLink(request, text) {
  return link(text, () => {
    choose(request);
    byId(innerWidth > 960 ? "map-card" : "details-card").scrollIntoView({ block: "nearest" });
  });
}

function unplannedRow(request) {
  const id = nameOf(request) !== request.id && element("span", { className: "id" }, request.id);
  const required = request.required && element("span", { className: "required" }, "required");
  return element(
    "tr",
    {},
    element("td", {}, requestLink(request, nameOf(request)), id, required),
    element("td", {}, request.wants),
    element("td", { className: "number" }, amount(request.value)),
    element("td", {}, outcomeKey(request.outcome)),
    element("td", {}, request.detail),
  );
}

function showUnplanned() {
  const [table, search, more] = [byId("unplanned"), byId("search"), byId("more")];
  const leftOut = requests.filter((request) => !isDone(request));
  leftOut.sort((a, b) => b.required - a.required || b.value - a.value);
  const texts = leftOut.map((r) =>
    folded([fullName(r), r.wants, r.outcome, OUTCOMES[r.outcome], r.detail, r.required ? "required" : ""].join(" ")),
  );

  function redraw(most) {
    const words = folded(search.value).split(/\s+/).filter(Boolean);
    const found = leftOut.filter((_, i) => words.every((word) => texts[i].includes(word)));
    table.tBodies[0].replaceChildren(...found.slice(0, most).map(unplannedRow));
    table.hidden = !found.length;
    more.hidden = found.length <= most;
    more.onclick = () => redraw(most + MORE_ROWS);
    const order = leftOut.some((request) => request.required) ? "required ones first, then" : "the";
    const all = leftOut.length ? `${count(leftOut.length)} in all, ${order} most valuable first.` : "None.";
    const some = `${count(found.length)} of ${count(leftOut.length)} found.`;
    byId("unplanned-count").textContent = words.length ? some : all;
  }

  search.hidden = !leftOut.length;
  search.oninput = () => redraw(FIRST_ROWS);
  redraw(FIRST_ROWS);
}

function showChanges() {
  if (!data.changes) return;
  byId("changes-card").hidden = false;
  const known = new Map(requests.map((request) => [request.id, request]));
  const entry = (id) => (known.has(id) ? requestLink(known.get(id), nameOf(known.get(id))) : element("span", {}, id));
  for (const [change, ids] of Object.entries(data.changes)) {
    const rest = ids.length > MOST_CHANGES && `and ${count(ids.length - MOST_CHANGES)} more`;
    byId("changes").append(
      element("dt", {}, `${count(ids.length)} ${change}`),
      element("dd", {}, ...ids.slice(0, MOST_CHANGES).map(entry), rest),
    );
  }
}
