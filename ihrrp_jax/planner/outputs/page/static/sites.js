// The table of sites: each one's coming visits, the search and the order.
const ROWS_AT_FIRST = 50; // Thousands would make each letter of a search slow.
const VISITS_AT_FIRST = 3;
const MORE_VISITS = 10;
const VISITS_COLUMN = 1;
const WEEKDAYS_COLUMN = 4;
const WEEKDAY_WORDS = ["Mondays", "Tuesdays", "Wednesdays", "Thursdays", "Fridays", "Saturdays", "Sundays"];
const siteHeaders = [...document.querySelectorAll("#sites th")];
const siteBody = document.querySelector("#sites tbody");
const siteRows = [...siteBody.rows];
const siteOf = (row) => Number(row.id.slice("site-".length));
let comingVisits, searchTexts, rowsWithVisits;

/** Text without case or accents, so that "cafe" finds "Café". */
const folded = (text) => text.normalize("NFKD").replace(/[\u0300-\u036f]/g, "").toLowerCase();

function listVisits(row, most) {
  const site = siteOf(row), visits = comingVisits(site, most + 1), name = row.querySelector("a.name");
  const links = visits.slice(0, most).map(({ day, crew, time }) => {
    const link = element("a", { href: addressOf({ day, crew, site }) });
    link.append(element("span", { textContent: `${dateText(day)}, ${clockText(time)}` }));
    if (plan.hasCrews) link.append(" ", element("bdi", { textContent: crewName(crew) }));
    return link;
  });
  const cell = row.cells[VISITS_COLUMN], more = element("button", { textContent: "Later visits" });
  more.onclick = () => {
    listVisits(row, most + MORE_VISITS);
    cell.children[most].focus();
  };
  cell.replaceChildren(...links, visits.length > most ? more : links.length ? "" : "No visit to come");
  if (links.length) name.href = links[0].hash;
  else name.removeAttribute("href");
  rowsWithVisits.add(row);
}

/** What a row is found by. Dates and times stay out, or a house number would find every row. */
function searchText(row) {
  const visits = comingVisits(siteOf(row), VISITS_AT_FIRST), usual = row.cells[WEEKDAYS_COLUMN].firstChild?.data ?? "";
  const weekdays = WEEKDAY_WORDS.filter((_, i) => usual.includes(plan.weekdays[i]) || visits.some(({ day }) => weekdayOf(day) === i));
  const cells = [...row.cells].filter((_, i) => i !== VISITS_COLUMN).map((cell) => cell.textContent);
  const numbers = [...row.querySelectorAll("a[href^='tel:']")].map((link) => link.pathname);
  const crews = plan.hasCrews ? visits.map(({ crew }) => crewName(crew)) : [];
  return folded([...cells, ...weekdays, ...numbers, ...crews].join("\n"));
}

/** The rows that have the text as it stands, or else as a phone number, or else each of its words. */
function rowsFound() {
  const wanted = folded(view.find).trim();
  if (!wanted) return siteRows;
  searchTexts ??= siteRows.map(searchText);
  const having = (words) => siteRows.filter((_, i) => words.every((word) => searchTexts[i].includes(word)));
  // A number's last digits are the same with and without its country's code.
  const digits = /^[ ()+./-]*(\d[ ()./-]*){5,}$/.test(wanted) ? wanted.replace(/\D/g, "").replace(/^0/, "").slice(-8) : wanted;
  const readings = [[wanted], [digits], wanted.split(/[\s,]+/)];
  return readings.map(having).find((rows) => rows.length) ?? [];
}

/** `view.sort` is a column's number from 1, with a minus sign for falling order. */
function sorted(rows) {
  const column = Math.abs(view.sort) - 1, sign = Math.sign(view.sort);
  for (const header of siteHeaders) header.removeAttribute("aria-sort");
  if (!siteHeaders[column]) return rows;
  siteHeaders[column].setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  function keyOf(row) {
    if (column !== VISITS_COLUMN) return row.cells[column].dataset.key ?? row.cells[column].textContent;
    const [next] = comingVisits(siteOf(row), 1);
    return next ? String(next.day * DAY_MINUTES + next.time) : "never";
  }
  const { compare } = new Intl.Collator(undefined, { numeric: true });
  return rows.map((row) => [keyOf(row), row]).sort(([a], [b]) => sign * compare(a, b)).map(([, row]) => row);
}

function showSites() {
  const found = sorted(rowsFound());
  const shown = found.filter((row, i) => view.rows || i < ROWS_AT_FIRST || siteOf(row) === view.site);
  for (const row of shown) {
    if (!rowsWithVisits.has(row)) listVisits(row, VISITS_AT_FIRST);
    row.classList.toggle("chosen", siteOf(row) === view.site);
  }
  siteBody.replaceChildren(...shown);
  document.documentElement.classList.remove("loading");
  if (byId("site-filter").value !== view.find) byId("site-filter").value = view.find;
  byId("site-count").textContent = view.find.trim() ? `${found.length} of ${siteRows.length}` : "";
  byId("all-sites").hidden = shown.length === found.length;
  byId("all-sites").textContent = `Show all ${found.length}`;
}

function forgetVisits() {
  [comingVisits, searchTexts, rowsWithVisits] = [visitsToCome(), null, new Set()];
}

const workingDays = () => [calendarDay(), ...plan.crews.map((_, crew) => today(crew))];
redraw(forgetVisits, workingDays);
redraw(showSites, () => [view.find, view.sort, view.rows, view.site, workingDays()]);
byId("site-filter").oninput = ({ target }) => go({ find: target.value, rows: "" }, { isSlight: true });
byId("all-sites").onclick = () => go({ rows: "all" }, { isSlight: true });
siteHeaders.forEach((header, i) => {
  header.onclick = () => go({ sort: String(Number(view.sort) === i + 1 ? -i - 1 : i + 1) }, { isSlight: true });
});
