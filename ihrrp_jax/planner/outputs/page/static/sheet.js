// The day that is shown: its bar, its routes and their map.
const daySheets = document.querySelectorAll(".day-sheet");
const sheet = byId("sheet");
const maps = plan.map && mapsOf(plan);
const map = maps?.liveMap(byId("map"), (site) => {
  go({ site }, { isSlight: true });
  const row = sheet.querySelector(".chosen");
  if (row?.getBoundingClientRect().right < byId("map").getBoundingClientRect().left) row.scrollIntoView({ block: "nearest" });
});
const placeDetails = new Map([...document.querySelectorAll(".details")].map((own) => [`#${own.closest("[id]").id}`, own]));
const styled = (route) => ({ ...route, style: `crew-${route.crew % 10}` });

/** A place's details are written once, in its row of the table. Its stops only link to them. */
function completeStop(row) {
  const name = row.querySelector("a[href^='#']"), link = row.lastElementChild.querySelector("a");
  name?.parentElement.append(placeDetails.get(name.hash).cloneNode(true));
  name?.replaceWith(...name.childNodes);
  if (!link) return;
  row.dataset.position = new URL(link.href).searchParams.get("destination");
  link.href = navigationLink(row.dataset.position);
}

function noRouteNote() {
  const note = element("p", { className: "no-routes" });
  const crew = element("bdi", { textContent: crewName(view.crew) });
  note.append(element("span", { className: "sheet-date" }), " ", crew, " has no route on this day.");
  return note;
}

function showSheet() {
  // The text is markup from our own template, in which all users' text is escaped.
  sheet.innerHTML = daySheets[plan.sheetOf[cellOf(shownDay)]].textContent;
  const routes = routesOn(shownDay, view.crew), next = dayWithRoutes(shownDay, 1, view.crew);
  if (view.crew !== null) {
    for (const other of sheet.querySelectorAll(`[data-crew]:not([data-crew="${view.crew}"])`)) other.remove();
    if (!sheet.children.length) sheet.append(noRouteNote());
  }
  if (!routes.length && next !== null) {
    sheet.lastElementChild.append(element("a", { href: addressOf({ day: next }), textContent: `Next route: ${dateText(next)}` }));
  }
  sheet.querySelectorAll("tr[data-node]").forEach(completeStop);
  for (const label of [byId("day-title"), ...sheet.querySelectorAll(".sheet-date")]) label.textContent = dateText(shownDay);
  byId("previous-day").disabled = dayWithRoutes(shownDay, -1, view.crew) === null;
  byId("next-day").disabled = next === null;
  byId("crew").value = view.crew ?? "";
  map?.show(routes.map(styled));
}

function showHowFarFromToday() {
  const now = today(view.crew), ahead = shownDay - calendarDay();
  let text = { "-1": "Yesterday", 0: "Today", 1: "Tomorrow" }[ahead] ?? (ahead > 0 ? `In ${ahead} days` : `${-ahead} days ago`);
  if (ahead < 0 && shownDay === now) text = "Night shift, since yesterday";
  if (now > 0 && !isInPlan(now)) text = `The plan ended on ${dateText(plan.numDays - 1)}`;
  byId("day-note").textContent = text;
  byId("day-note").className = shownDay === now ? "now" : shownDay < now ? "past" : "";
  byId("today").hidden = !isInPlan(now);
}

function markSite() {
  for (const row of sheet.querySelectorAll("tr[data-node]")) row.classList.toggle("chosen", Number(row.dataset.node) === view.site);
  map?.hold(sheet.querySelector(".chosen") ? view.site : null);
}

/** Bring the day into sight, and its chosen stop if it has one. */
function revealDay() {
  const row = sheet.querySelector(".chosen"), top = byId("day-title").getBoundingClientRect().top;
  if (row || top < 0 || top > 0.75 * innerHeight) document.querySelector(".day-bar").scrollIntoView();
  if (!row) return;
  if (row.getBoundingClientRect().bottom > innerHeight) row.scrollIntoView({ block: "center" });
  row.tabIndex = -1;
  row.focus({ preventScroll: true });
}

redraw(showSheet, () => [shownDay, view.crew]);
redraw(markSite, () => [shownDay, view.crew, view.site]);
addEventListener("view", showHowFarFromToday);
byId("previous-day").onclick = () => goToDay(dayWithRoutes(shownDay, -1, view.crew));
byId("next-day").onclick = () => goToDay(dayWithRoutes(shownDay, 1, view.crew));
byId("today").onclick = () => go({ day: null, site: null }, { isSlight: view.day === null });
byId("crew").onchange = ({ target }) => {
  go({ crew: target.value ? Number(target.value) : null });
  rememberCrew(view.crew);
};
const nodeAt = ({ target }) => Number(target.closest("tr[data-node]")?.dataset.node);
sheet.onclick = (event) => {
  const site = nodeAt(event);
  if (site >= 0 && !event.target.closest("a")) go({ site: site === view.site ? null : site }, { isSlight: true });
};
sheet.onpointerover = (event) => event.pointerType === "mouse" && map?.mark(nodeAt(event));
sheet.onpointerleave = () => map?.mark(null);
