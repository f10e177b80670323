// What is shown. The address holds it, as in "#day-8&crew=Van+2&site=3", for Back and for a reload.
const byId = (id) => document.getElementById(id);
const element = (tag, properties) => Object.assign(document.createElement(tag), properties);
const CREW_KEY = "ihrrp crew";
// Without a `day` the page follows the clock. `find`, `sort` and `rows` are for the table of sites.
const PLAIN_VIEW = { day: null, crew: null, site: null, find: "", sort: "", rows: "" };
let view = PLAIN_VIEW;
let shownDay = 0;

/** A sandbox or a mail program's preview may forbid storage and history. */
function ifAllowed(action) {
  try {
    return action();
  } catch {
    return null;
  }
}

// A crew goes by its name, as its number may differ in the next plan.
const crewNamed = (name) => (plan.crews.length > 1 && plan.crews.includes(name) ? plan.crews.indexOf(name) : null);
const crewName = (crew) => plan.crews[crew] ?? "";
const ownCrew = () => crewNamed(ifAllowed(() => localStorage.getItem(CREW_KEY)));
const rememberCrew = (crew) => ifAllowed(() => localStorage.setItem(CREW_KEY, crewName(crew)));

function addressOf({ day, crew, site, find, sort, rows }) {
  const parts = Object.entries({ site, find, sort, rows }).filter(([, value]) => (value ?? "") !== "");
  if (crew !== undefined && plan.crews.length > 1) parts.unshift(["crew", crewName(crew)]);
  return `#${day === null ? "today" : `day-${day + 1}`}${parts.length ? "&" : ""}${new URLSearchParams(parts)}`;
}

/** The parts of a view that an address gives, if it is that of a day. */
function viewIn(address) {
  const match = /^#(?:today|day-([1-9]\d{0,4}))(?:&(.*))?$/.exec(address);
  if (!match) return null;
  const given = new URLSearchParams(match[2]), day = match[1] - 1;
  const parts = { day: isInPlan(day) ? day : null, site: /^\d+$/.test(given.get("site")) ? Number(given.get("site")) : null };
  if (given.has("crew")) parts.crew = crewNamed(given.get("crew"));
  for (const key of ["find", "sort", "rows"]) if (given.has(key)) parts[key] = given.get(key);
  return parts;
}

function show(wanted) {
  view = wanted;
  shownDay = view.day ?? openingDay(view.crew);
  dispatchEvent(new Event("view"));
}

/** Change the view. Back undoes that, unless it `isSlight`. */
function go(change, { isSlight = false } = {}) {
  const wanted = { ...view, ...change };
  ifAllowed(() => {
    if (!isSlight) history.replaceState(null, "", addressOf(view)); // It may have had no address yet.
    history[isSlight ? "replaceState" : "pushState"](null, "", addressOf(wanted));
  });
  show(wanted);
}

function goToDay(day, options) {
  if (day !== null && day !== view.day && isInPlan(day)) go({ day, site: null }, options);
}

/** Draw a part of the page whenever one of the values that it depends on changes. */
function redraw(draw, values) {
  let drawn;
  addEventListener("view", () => {
    const wanted = JSON.stringify(values());
    if (wanted !== drawn) draw();
    drawn = wanted;
  });
}
