const siteBody = document.querySelector("#sites tbody");
const siteRows = [...siteBody.rows];

/** Text without case or accents, so that "cafe" finds "Café". */
const folded = (text) => text.normalize("NFKD").replace(/[\u0300-\u036f]/g, "").toLowerCase();

function filterSites() {
  const wanted = folded(byId("site-filter").value).trim();
  for (const row of siteRows) {
    row.hidden = Boolean(wanted) && ![...row.cells].some((cell) => folded(cell.textContent).includes(wanted));
  }
  const count = siteRows.filter((row) => !row.hidden).length;
  byId("site-count").textContent = wanted ? `${count} of ${siteRows.length}` : "";
}

function sortSites(header) {
  const sign = header.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of header.parentElement.cells) other.removeAttribute("aria-sort");
  header.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const { compare } = new Intl.Collator(undefined, { numeric: true });
  const keyOf = (row) => row.cells[header.cellIndex].dataset.key ?? row.cells[header.cellIndex].textContent;
  siteBody.replaceChildren(...siteRows.sort((a, b) => sign * compare(keyOf(a), keyOf(b))));
}

byId("site-filter").oninput = filterSites;
for (const header of document.querySelectorAll("#sites th")) header.onclick = () => sortSites(header);

// A site's name leads to its first visit in the cycle that is shown.
siteBody.onclick = (event) => {
  const link = event.target.closest("a");
  if (!link) return;
  event.preventDefault();
  shownCrew = null;
  goTo(cycleStart() + Number(link.hash.slice("#day-".length)) - 1);
  dayCells[shownDay % plan.cycleDays].focus({ preventScroll: true });
  document.querySelector(".day-bar").scrollIntoView();
  chooseSite(Number(link.closest("tr").dataset.node));
};

// A link from the list of trouble must find its row, whatever was searched for.
document.querySelector(".trouble")?.addEventListener("click", (event) => {
  if (!event.target.closest("a")) return;
  byId("site-filter").value = "";
  filterSites();
});
