const plan = JSON.parse(document.getElementById("plan-data").textContent);
const byId = (id) => document.getElementById(id);

const DAY_MS = 86400000;
// In pixels: what A4 and US Letter both leave for map and stops, and the limits of the map.
const PAPER = { width: 700, height: 810, rowHeight: 22, leastMap: 150, mostMap: 360 };
const dayCells = [...document.querySelectorAll("#days .day")];
const daySheets = document.querySelectorAll(".day-sheet");
const sheet = byId("sheet");
const maps = plan.map && mapsOf(plan);
const map = maps?.liveMap(byId("map"), chooseSite);
let shownDay = 0; // Counted from the plan's first day, on through later cycles.
let shownCrew = null; // Its number in the fleet, or null for all.

// Dates are reckoned in UTC, where every day has 24 hours.
const dateOf = (day) => new Date(Date.parse(plan.firstDay) + day * DAY_MS);
// The grid holds the plan's own days. After them, if it has no end, its last cycle repeats.
const firstRepeated = plan.numDays - plan.cycleDays;
const cellOf = (day) => (day < plan.numDays ? day : firstRepeated + ((day - firstRepeated) % plan.cycleDays));
const cycleStart = () => shownDay - cellOf(shownDay); // The day that the first cell would stand for.
const isInPlan = (day) => day >= 0 && (day < plan.numDays || plan.cycleDays > 0);
const hasRoutes = (day) => !dayCells[cellOf(day)].classList.contains("off");

function dateText(day) {
  const date = dateOf(day);
  const weekday = plan.weekdays[(date.getUTCDay() + 6) % 7];
  return `${weekday} ${date.getUTCDate()} ${plan.months[date.getUTCMonth()]} ${date.getUTCFullYear()}`;
}

function today() {
  const now = new Date();
  return (Date.UTC(now.getFullYear(), now.getMonth(), now.getDate()) - dateOf(0)) / DAY_MS;
}

/** The nearest day with routes after (step 1) or before (step -1) this one, if there is one. */
function dayWithRoutes(from, step) {
  for (let day = from + step; isInPlan(day) && Math.abs(day - from) <= plan.numDays; day += step) {
    if (hasRoutes(day)) return day;
  }
  return null;
}

function showCalendar() {
  const start = cycleStart(), first = start ? firstRepeated : 0;
  dayCells.forEach((cell, d) => {
    cell.hidden = d < first;
    const date = dateOf(start + d), time = cell.querySelector("time");
    time.dateTime = date.toISOString().slice(0, 10);
    time.firstChild.data = `${date.getUTCDate()} `;
    time.lastChild.textContent = plan.months[date.getUTCMonth()];
    cell.href = `#day-${start + d + 1}`;
    cell.setAttribute("aria-label", `${dateText(start + d)}, ${cell.querySelector("small").textContent}`);
    cell.tabIndex = start + d === shownDay ? 0 : -1;
    if (start + d === shownDay) cell.setAttribute("aria-current", "date");
    else cell.removeAttribute("aria-current");
  });
  // A cycle that is not whole weeks begins on another weekday each time.
  for (const blank of byId("days").querySelectorAll(":scope > span:not(.weekday)")) blank.remove();
  dayCells[first].style.gridColumnStart = ((dateOf(start + first).getUTCDay() + 6) % 7) + 1;
  byId("cycle-title").textContent = `${dateText(start + first).slice(4)} to ${dateText(start + plan.numDays - 1).slice(4)}`;
  byId("previous-cycle").disabled = start === 0 && shownDay < plan.cycleDays;
  byId("today").hidden = !isInPlan(today());

  const grid = byId("days"), cell = dayCells[shownDay - start];
  const top = cell.offsetTop - grid.scrollTop;
  if (top < cell.offsetHeight / 2 || top + cell.offsetHeight > grid.clientHeight) {
    grid.scrollTop = cell.offsetTop - grid.clientHeight / 2;
  }
}

const routeOf = (section) => ({
  nodes: [...section.querySelectorAll("tr[data-node]")].map((row) => Number(row.dataset.node)),
  style: section.classList[1],
  crew: Number(section.dataset.crew),
  from: Number(section.dataset.from),
  to: Number(section.dataset.to),
  rows: section.querySelectorAll("td:first-child").length,
});

function showCrew(crew) {
  shownCrew = crew;
  const sections = [...sheet.querySelectorAll(".route")];
  const own = sections.findIndex((section) => routeOf(section).crew === crew);
  const shown = own < 0 ? null : own;
  sections.forEach((section, i) => { section.hidden = shown !== null && i !== shown; });
  [...byId("crews").children].forEach((button, i) => button.setAttribute("aria-pressed", i === (shown ?? -1) + 1));
  map?.show(sections.filter((section) => !section.hidden).map(routeOf));
}

function crewButton(text, crew, style) {
  const button = document.createElement("button");
  button.textContent = text;
  if (style) button.className = style;
  button.onclick = () => showCrew(crew);
  return button;
}

function showDay(day) {
  shownDay = day;
  showCalendar();
  // The text is markup from our own template, in which every name is escaped.
  sheet.innerHTML = daySheets[plan.sheetOf[cellOf(day)]].textContent;
  for (const label of [byId("day-title"), ...sheet.querySelectorAll(".sheet-date")]) label.textContent = dateText(day);
  byId("previous-day").disabled = dayWithRoutes(day, -1) === null;
  byId("next-day").disabled = dayWithRoutes(day, 1) === null;
  const sections = [...sheet.querySelectorAll(".route")], routes = sections.map(routeOf);
  const buttons = routes.map((route) => crewButton(plan.crews[route.crew], route.crew, route.style));
  byId("crews").replaceChildren(crewButton("All crews", null), ...buttons);
  byId("crews").hidden = routes.length < 2;
  showCrew(shownCrew);
}

/** The map on a printed sheet shrinks if that keeps the route on one page. */
function drawPaperMaps() {
  for (const element of sheet.querySelectorAll(".paper-map:not(.leaflet-container)")) {
    const route = routeOf(element.closest(".route"));
    const room = PAPER.height - PAPER.rowHeight * (route.rows - 2);
    maps.paperMap(element, route, { width: PAPER.width, height: room < PAPER.leastMap ? PAPER.mostMap : Math.min(room, PAPER.mostMap) });
  }
}

/** Show a day, and note it in the address so that a reload or a bookmark comes back to it. */
function goTo(day) {
  if (day === null || !isInPlan(day)) return;
  showDay(day);
  try {
    history.replaceState(null, "", `#day-${day + 1}`);
  } catch {
    // A mail program's preview may forbid it.
  }
}

function chooseSite(node) {
  for (const row of sheet.querySelectorAll("tr[data-node]")) {
    const isChosen = row.classList.toggle("chosen", Number(row.dataset.node) === node);
    const isBesideMap = map && row.getBoundingClientRect().right < byId("map").getBoundingClientRect().left;
    if (isChosen && isBesideMap) row.scrollIntoView({ block: "nearest" });
  }
  map?.mark(node);
}

function showDayInAddress() {
  const match = /^#day-([1-9]\d{0,4})$/.exec(location.hash);
  const isKnown = Boolean(match) && isInPlan(Number(match[1]) - 1);
  if (isKnown) showDay(Number(match[1]) - 1);
  return isKnown;
}

byId("days").onclick = (event) => {
  const cell = event.target.closest(".day");
  if (!cell) return;
  event.preventDefault();
  goTo(cycleStart() + Number(cell.dataset.day));
  if (byId("day-title").getBoundingClientRect().top > 0.75 * innerHeight) byId("days").scrollIntoView();
};
byId("days").onkeydown = (event) => {
  const step = { ArrowLeft: -1, ArrowRight: 1, ArrowUp: -7, ArrowDown: 7 }[event.key];
  if (!step || event.altKey || event.metaKey) return;
  event.preventDefault();
  goTo(shownDay + step);
  dayCells[cellOf(shownDay)].focus();
};
byId("previous-day").onclick = () => goTo(dayWithRoutes(shownDay, -1));
byId("next-day").onclick = () => goTo(dayWithRoutes(shownDay, 1));
byId("previous-cycle").onclick = () => goTo(shownDay - plan.cycleDays);
byId("next-cycle").onclick = () => goTo(shownDay + plan.cycleDays);
byId("today").onclick = () => goTo(today());
byId("print").onclick = () => print();
sheet.onpointerover = (event) => {
  const row = event.target.closest("tr[data-node]");
  if (row) map?.mark(Number(row.dataset.node));
};
sheet.onpointerleave = (event) => {
  if (event.pointerType === "mouse") map?.mark(null);
};
// Some browsers tell of printing in only one of these ways.
addEventListener("beforeprint", drawPaperMaps);
matchMedia("print").onchange = drawPaperMaps;
addEventListener("hashchange", showDayInAddress);
if (!showDayInAddress()) showDay(dayWithRoutes(-1, 1) ?? 0);
