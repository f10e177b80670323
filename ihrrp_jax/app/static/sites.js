// The list of sites, and one site's page.

import { get, project, query } from "./api.js";
import { askNewSite } from "./adding.js";
import { ask, showError, trying } from "./dialogs.js";
import { button, buttons, card, field, fill, folded, h, hint, name, scroller, table, tag } from "./dom.js";
import { askPosition, ground, mapFigure } from "./maps.js";
import { propose, proposeNow } from "./proposals.js";
import { askLog, askMove } from "./visits.js";
import { capital, counted, longDate } from "./words.js";

const PAGE = 100;
export const siteTags = (site) => [site.is_late && tag("late", "bad"), !site.is_listed && tag("no longer served")];

/** What gives the cells that differ in a form's values. An input drops line breaks, so it is compared with what it showed. */
function changesIn(cells, fields) {
  const shown = fields.map((own) => own.querySelector("input").value);
  return (values) => Object.fromEntries(cells.flatMap(([header], i) => (values[i] === shown[i] ? [] : [[header, values[i]]])));
}

/** Edit a row's [header, text] cells. `further` are the columns that it could be given. */
export function askCells(called, cells, further, { use = propose, note } = {}) {
  const all = [...cells, ...further.map((header) => [header, ""])];
  const fields = all.map(([header, value], i) => field(capital(header), { name: i, value, autofocus: !i }));
  const content = [h("div.fields", fields.slice(0, cells.length)), note && hint(note), further.length > 0 && folded("Further terms", false, h("div.fields", fields.slice(cells.length)))];
  const changed = changesIn(all, fields);
  ask(["Change ", name(called)], content, (values, seen) => use({ kind: "edit", name: called, cells: changed(values) }, seen), { kind: "wide" });
}

export function sitesScreen() {
  const found = h("div"), count = h("p.hint", { role: "status" });
  let limit = PAGE, turn = 0;
  const filter = h("input", { type: "search", "aria-label": "Filter the sites", placeholder: "Filter", oninput() {
    history.replaceState(null, "", project.link("sites", filter.value));
    show(filter.value).catch(showError);
  } });
  async function show(text = "") {
    filter.value = text;
    const own = ++turn, result = await get(project.path(`/sites${query({ query: text, limit })}`));
    if (own !== turn) return;
    const row = (site) => [[h("a", { href: project.link("site", site.site) }, name(site.name)), " ", siteTags(site), site.match && h("small", site.match)], site.id, site.contract, site.next && h("time", longDate(site.next))];
    count.textContent = counted(result.count, "site");
    fill(found, result.count ? table(["Site", "Number", "Contract", "Next visit"], result.sites.map(row), "sites") : h("p.empty", "No site has that in its row."),
      result.count > limit && buttons(button("Show more", trying(() => show(text, (limit *= 3))), { "data-key": "more" })));
  }
  const adding = (kind) => button(`Add a ${kind}`, trying(() => askNewSite(kind)));
  return { title: "Sites", show, element: h("div.page", h("div.title", h("h1", "Sites"), count, filter, adding("customer"), adding("job")), h("section.card", found)) };
}

/** A new address can be given with it, which then needs no looking up. */
async function askPlace(site) {
  const more = site.address.map(([header, value], i) => field(capital(header), { name: i, value })), changed = changesIn(site.address, more);
  askPosition(["Where is ", name(site.name), "?"], await ground(), { position: site.position, more }, (position, seen, values) =>
    propose({ kind: "edit", name: site.name, cells: { ...changed(values), position: position.join(", ") } }, seen));
}

function visitsOf(site) {
  const dayLink = (visit) => h("a", { href: project.link("week", visit.date, visit.crew) }, longDate(visit.date));
  const labelled = (text, visit, onclick) => button(text, onclick, { "aria-label": `${text} the visit of ${longDate(visit.date)}`, "data-key": `${text} ${visit.date}` });
  const coming = site.coming.map((visit) => [dayLink(visit), [visit.time, " ", visit.is_pinned && tag("pinned")], name(visit.crew), labelled("Change", visit, () => askMove({ ...site, ...visit }))]);
  const past = site.past.map((visit) => [longDate(visit.date), visit.time, name(visit.crew), [tag(visit.result, visit.is_trouble ? "bad" : "plain"), visit.why && h("small", visit.why)],
    visit.is_logged ? labelled("Erase", visit, () => proposeNow({ kind: "erase", site: site.name, date: visit.date })) : labelled("Log", visit, () => askLog({ ...site, ...visit }))]);
  // A night's visit counts for the day on which its shift began.
  const unlogged = site.coming.find((visit) => visit.date === project.today) ?? site.past.slice(0, 1).find((visit) => visit.result === "not confirmed");
  const proof = `/api${project.path("/files/report.html")}${query({ site: site.name, shown: true })}`;
  return [
    card("Coming visits", coming.length ? scroller("Coming visits", table(["Date", "Time", "Crew", ""], coming)) : h("p.empty", `None is planned up to ${longDate(project.until)}.`)),
    card("Past visits", past.length ? scroller("Past visits", table(["Date", "Time", "Crew", "Result", ""], past)) : h("p.empty", "There are none yet."),
      buttons(site.is_listed && button("Log a visit", () => askLog({ ...site, ...unlogged }), { "data-key": "log" }), h("a.button", { href: proof, target: "_blank" }, "Proof of visits"))),
  ];
}

export function siteScreen() {
  const top = h("div"), terms = h("div"), visits = h("div.stack"), map = mapFigure("Map of the site");
  return {
    title: "Site",
    element: h("div.page", top, h("div.halves", h("div.stack", terms, map.figure), visits)),
    remove: () => map.remove(),
    async show(number) {
      const site = await get(project.path(`/sites/${encodeURIComponent(number)}`)), filled = site.cells.filter(([, text]) => text);
      const lateLine = (late) => h("p", capital(`${late.text}${late.text && ". "}${late.reason} `), late.can_be_moved && button("Give it a date", () => askMove({ ...site, date: late.due })));
      fill(top, h("div.title", h("h1", name(site.name)), siteTags(site)), site.late.length > 0 && h("div.notice.bad", site.late.slice(0, 3).map(lateLine)));
      fill(terms, card("Contract", site.contract && hint(capital(site.contract)), h("dl", filled.map(([header, text]) => [h("dt", capital(header)), h("dd", name(text))])),
        site.is_listed ? buttons(
          button("Change", () => askCells(site.name, site.cells, site.further, { note: site.address.length > 0 && "If a new address cannot be found, give it under Move on the map." }), { class: "primary", "data-key": "edit" }),
          button("Move on the map", trying(() => askPlace(site)), { "data-key": "place" }),
          button("Add a job here", trying(() => askNewSite("job", site)), { "data-key": "job" }),
          button("Remove", () => proposeNow({ kind: "remove", name: site.name }), { class: "aside" }),
        ) : hint("It gets no more visits. Its past stays.")));
      fill(visits, visitsOf(site));
      map.draw(await ground())?.point(site.position, site.name);
    },
  };
}
