// The bar above every screen: the way around, finding a site, adding one, undo and redo.

import { askNewSite } from "./adding.js";
import { drop, get, project, query } from "./api.js";
import { trying } from "./dialogs.js";
import { button, fill, h, name } from "./dom.js";
import { proposeNow } from "./proposals.js";
import { siteTags } from "./sites.js";
import { shortDate } from "./words.js";

const SCREENS = { week: "Week", sites: "Sites", crews: "Crews", "what-if": "What if", reports: "Reports", history: "History", settings: "Settings" };
const WITHIN = { site: "sites", table: "settings" };
const MOST_FOUND = 8;

function finder() {
  const results = h("ul", { id: "found", role: "listbox", "aria-label": "Sites found", hidden: true, onmousedown: (event) => event.preventDefault() });
  let chosen = 0, searching = null;
  function choose(index) {
    chosen = (index + results.children.length) % results.children.length;
    [...results.children].forEach((item, i) => item.setAttribute("aria-selected", i === chosen));
    input.setAttribute("aria-activedescendant", `found-${chosen}`);
  }
  function reveal(isShown) {
    results.hidden = !isShown;
    input.setAttribute("aria-expanded", isShown);
    if (!isShown) input.removeAttribute("aria-activedescendant");
  }
  function go(hash) {
    input.value = "";
    input.blur();
    location.hash = hash;
  }
  async function search() {
    const text = input.value.trim();
    if (!text) return reveal(false);
    const { sites, count } = await get(project.path(`/sites${query({ query: text, limit: MOST_FOUND })}`));
    if (text !== input.value.trim()) return;
    const items = sites.map((site) => [project.link("site", site.site), [name(site.name), " ", siteTags(site), h("small", [site.id, site.match, site.next && `next visit ${shortDate(site.next)}`].filter(Boolean).join(" · "))]]);
    if (!count || count > MOST_FOUND) items.push([project.link("sites", text), count ? `All ${count} sites that match` : "No site has that in its row"]);
    fill(results, items.map(([hash, content], i) => h("li", { id: `found-${i}`, role: "option", onclick: () => go(hash) }, content)));
    reveal(document.activeElement === input);
    choose(0);
  }
  async function onkeydown(event) {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (step && !results.hidden) event.preventDefault(), choose(chosen + step);
    if (event.key === "Escape") reveal(false);
    if (event.key === "Enter") await searching.then(() => results.hidden || results.children[chosen].click());
  }
  const oninput = () => (searching = search().catch(() => {}));
  const input = h("input", { type: "search", role: "combobox", placeholder: "Find a site", "aria-label": "Find a site", "aria-controls": "found", "aria-expanded": "false", autocomplete: "off", oninput, onfocus: oninput, onkeydown, onblur: () => reveal(false) });
  return h("div.finder", input, results);
}

const links = h("div.links"), search = finder(), tools = h("div.buttons"), top = document.getElementById("top");

/** `screen` is null outside a project. */
export function showHeader(screen, canSignOut) {
  const link = ([own, text]) => h("a", { href: project.link(own), "aria-current": own === (WITHIN[screen] ?? screen) && "page", "data-key": `to ${own}` }, text);
  const step = (kind, text) => button(text, () => proposeNow({ kind }), { disabled: !project[kind], title: project[kind], "data-key": kind });
  const adding = (kind) => button(`+ ${kind === "job" ? "Job" : "Customer"}`, trying(() => askNewSite(kind)), { "data-key": `new ${kind}` });
  if (!links.isConnected) top.append(links, search, tools);
  search.hidden = !screen;
  fill(links, h("a.brand", { href: "#/projects", title: "All projects" }, h("img", { src: "/static/icon.svg", alt: "" }), name(screen ? project.name : "ihrrp")), screen && h("nav", Object.entries(SCREENS).map(link)));
  fill(tools, screen && [adding("customer"), adding("job"), step("undo", "Undo"), step("redo", "Redo")], canSignOut && button("Sign out", trying(() => drop("/session").then(() => location.reload()))));
}

addEventListener("keydown", (event) => {
  if (search.hidden || document.querySelector("dialog") || event.target.matches("input, select")) return;
  const key = event.key.toLowerCase(), isCommand = event.ctrlKey || event.metaKey;
  const kind = isCommand && { z: event.shiftKey ? "redo" : "undo", y: "redo" }[key];
  if (key === "/" && !isCommand) event.preventDefault(), search.firstChild.focus();
  if (kind && project[kind]) event.preventDefault(), proposeNow({ kind });
});
