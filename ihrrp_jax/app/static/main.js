// The address says which screen is shown, so Back and reload keep it: #/PROJECT/SCREEN/…

import { events, get, project, Refusal } from "./api.js";
import { crewsScreen } from "./crews.js";
import { closeDialogs, showError } from "./dialogs.js";
import { fill, h } from "./dom.js";
import { showHeader } from "./header.js";
import { extend } from "./proposals.js";
import { historyScreen, reportsScreen } from "./reports.js";
import { settingsScreen } from "./settings.js";
import { siteScreen, sitesScreen } from "./sites.js";
import { signInScreen, startScreen } from "./start.js";
import { tableScreen } from "./table.js";
import { weekScreen } from "./week.js";
import { whatIfScreen } from "./whatif.js";

const SCREENS = new Map(Object.entries({ week: weekScreen, sites: sitesScreen, site: siteScreen, crews: crewsScreen, "what-if": whatIfScreen, reports: reportsScreen, history: historyScreen, settings: settingsScreen, table: tableScreen }));
const OUTSIDE = new Map(Object.entries({ projects: startScreen, new: () => tableScreen(null) }));
const POLL_MS = 2000;
const main = document.getElementById("screen");
let session = {}, current = null, turn = 0, extendedOn = null;

function mount(id, make) {
  if (current?.id === id) return false;
  current?.remove?.();
  const isFirst = !current;
  current = { id, ...make() };
  fill(main, current.element);
  scrollTo(0, 0);
  if (!isFirst) main.focus({ preventScroll: true });
  return true;
}

async function showAddressed(isCurrent) {
  if (!session.is_in) {
    showHeader(null, false);
    return mount("in", () => signInScreen(session.has_password)) && current.show();
  }
  const [key, screen = "week", ...rest] = location.hash.slice(2).split("/").map(decodeURIComponent), isProject = !OUTSIDE.has(key);
  if (!key || !SCREENS.has(screen)) {
    const { projects } = await get("/projects");
    return location.replace(projects.length === 1 ? `#/${projects[0].key}/week` : "#/projects");
  }
  if (!isProject) project.key = null;
  else if (key !== project.key) await project.open(key);
  if (isProject && project.lacks_weeks && extendedOn !== `${key} ${project.today}`) {
    extendedOn = `${key} ${project.today}`;
    await extend().catch(showError);
  }
  if (!isCurrent()) return;
  showHeader(isProject ? screen : null, session.has_password);
  const isNew = mount(`${key} ${screen}`, () => (OUTSIDE.get(key) ?? SCREENS.get(screen))(key));
  document.title = `${current.title} · ${isProject ? project.name : "ihrrp"}`;
  if (isNew || !current.isForm) await current.show(...rest);
}

async function show() {
  const own = ++turn;
  main.setAttribute("aria-busy", "true");
  try {
    await showAddressed(() => own === turn);
  } catch (error) {
    if (!(error instanceof Refusal || error instanceof URIError)) throw error;
    if (own !== turn) return;
    const card = h("section.card", h("p.error", { role: "alert" }, error.message), h("p", h("a", { href: "#/projects" }, "Back to the projects")));
    mount(`error ${own}`, () => ({ element: h("div.page.narrow", h("div.title", h("h1", "This cannot be shown")), card) }));
  } finally {
    if (own === turn) main.removeAttribute("aria-busy");
  }
}

/** Changes from another tab, or from the command line, appear by themselves. */
async function poll() {
  if (session.is_in && project.key && !document.hidden) await project.refresh().catch(() => {});
  setTimeout(poll, POLL_MS);
}

async function enter() {
  session = await get("/session");
  if (!session.is_in) closeDialogs();
  await show();
}

addEventListener("hashchange", () => {
  closeDialogs();
  show();
});
// A file that is dropped beside its place would take the browser away from the app.
for (const type of ["dragover", "drop"]) addEventListener(type, (event) => event.dataTransfer.types.includes("Files") && event.preventDefault());
events.addEventListener("changed", show);
events.addEventListener("ticked", () => current?.showsTicks && show());
events.addEventListener("signed-out", enter);
await enter();
poll();
