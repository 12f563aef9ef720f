// A table that can be searched and sorted, and a card that holds several under tabs.
//
// A table is { id, title, note, rows, columns }. A column is { title, value, show, words, className }: `value(row)` is
// what it sorts by, `show(value, row)` is what it displays, and `words(row)` is what a search finds in it. A column
// without a value in any row is left out. Only the rows on show are made into elements.

const FIRST_ROWS = isNarrow() ? 6 : 12;
const MORE_ROWS = 100;
const collator = new Intl.Collator("en", { numeric: true });

const textColumn = (title, value, options) => ({ title, value, show: (text) => text, words: value, ...options });
const numberColumn = (title, value, show) => ({ title, value, show, className: "number" });

function sortedBy(rows, { value }, direction) {
  const keyed = rows.map((row) => [value(row), row]);
  const known = keyed.filter(([key]) => key !== undefined);
  known.sort(([a], [b]) => direction * (typeof a === "string" ? collator.compare(a, b) : a - b));
  return [...known, ...keyed.filter(([key]) => key === undefined)].map(([, row]) => row);
}

function tableRow(row, columns) {
  const cell = ({ value, show, className = "" }) => {
    const known = value(row);
    return element("td", { className }, ...[known !== undefined && show(known, row)].flat());
  };
  return element("tr", {}, ...columns.map(cell));
}

// Returns the table's element, and a function that searches it.
function buildTable({ id, note = "", rows, columns: offered }) {
  const columns = offered.filter(({ value }) => rows.some((row) => value(row) !== undefined));
  const [body, status] = [element("tbody"), Object.assign(muted(), { ariaLive: "polite" })];
  const more = element("button", { className: "more" }, "Show more");
  const texts = new Map();
  const wordsOf = (row) => folded(columns.map(({ words }) => words?.(row) ?? "").join(" "));
  const textOf = (row) => texts.get(row) ?? texts.set(row, wordsOf(row)).get(row);
  let [inOrder, words] = [rows, []];

  function redraw(most = FIRST_ROWS) {
    const found = inOrder.filter((row) => words.every((word) => textOf(row).includes(word)));
    body.replaceChildren(...found.slice(0, most).map((row) => tableRow(row, columns)));
    more.hidden = found.length <= most;
    more.onclick = () => redraw(most + MORE_ROWS);
    status.textContent = words.length ? `${count(found.length)} of ${count(rows.length)} found.` : note;
  }

  function sort(column, heading) {
    const isAscending = heading.ariaSort !== "ascending";
    for (const each of headings) each.ariaSort = null;
    heading.ariaSort = isAscending ? "ascending" : "descending";
    inOrder = sortedBy(rows, column, isAscending ? 1 : -1);
    redraw();
  }

  function search(query) {
    words = folded(query).split(/\s+/).filter(Boolean);
    redraw();
  }

  const headings = columns.map((column, i) =>
    element("th", { className: column.className ?? "" }, link(column.title, () => sort(column, headings[i]))),
  );
  const table = element("table", { id }, element("thead", {}, element("tr", {}, ...headings)), body);
  return { node: element("div", {}, status, element("div", { className: "scroller" }, table), more), search };
}

// A table without rows gets no tab, unless it has a sentence `ifEmpty`. Each is built when it is first opened.
function showTables(card, offered) {
  const tables = offered.filter((table) => table.rows.length || table.ifEmpty);
  card.hidden = !tables.length;
  if (card.hidden) return;
  const input = element("input", { type: "search", placeholder: "Search this table", ariaLabel: "Search this table" });
  const panel = element("div", { role: "tabpanel" });

  function open(table) {
    table.built ??= buildTable(table.rows.length ? table : { ...table, note: table.ifEmpty });
    tabs.forEach((tab, i) => (tab.ariaSelected = tables[i] === table));
    input.oninput = () => table.built.search(input.value);
    input.oninput();
    panel.replaceChildren(table.built.node);
  }

  const tabs = tables.map((table) => {
    const size = element("small", {}, count(table.rows.length));
    return element("button", { role: "tab", onclick: () => open(table) }, table.title, " ", size);
  });
  card.append(element("div", { className: "heading" }, element("div", { role: "tablist" }, ...tabs), input), panel);
  open(tables[0]);
}
