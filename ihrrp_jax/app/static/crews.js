// The crews, their absences and the closed days.

import { get, project } from "./api.js";
import { ask } from "./dialogs.js";
import { button, buttons, card, field, fill, h, hint, name } from "./dom.js";
import { showLinks } from "./links.js";
import { propose, proposeNow } from "./proposals.js";
import { askCells } from "./sites.js";
import { askDaysOff, crewOptions } from "./visits.js";
import { dateSpan } from "./words.js";

/** Without a table, crews are alike and there is nothing to ask. `use` is what becomes of the change. */
export function askNewCrew(hasTable, use = propose) {
  const content = hasTable ? h("div.fields", field("Name", { name: "name", autofocus: true }), field("Hours, vehicle and skills like", { name: "like", options: crewOptions() })) : hint("It is like the others, and takes over some of their work.");
  ask("Add a crew", content, (values, seen) => use({ kind: "crew", ...values }, seen));
}

export const askCrewCells = (crew, further, use = propose) => askCells(crew.name, crew.cells, further, { use: (change, seen) => use({ ...change, is_crew: true }, seen) });

const daysOff = (crew, spans, lead) => spans.length > 0 && h("ul.lines", spans.map(({ first, last }) =>
  h("li", `${lead} ${dateSpan(first, last)} `, button("Take back", () => proposeNow({ kind: "off", crew, first, last, cancel: true })))));

export function crewsScreen() {
  const element = h("div.page");
  async function show() {
    const { crews, closed, further, has_table } = await get(project.path("/crews"));
    const crewCard = (crew, c) => h("section.card.crew", { class: `crew-${c % 10}` }, h("h2", name(crew.name)),
      h("p", `${crew.days}, ${crew.hours}`), hint(`At most ${crew.shift} a day, from `, name(crew.base)), daysOff(crew.name, crew.away, "Away"),
      buttons(button("Phone link", () => showLinks(crew.name), { "data-key": `links ${crew.name}` }),
        button("Away…", () => askDaysOff(crew.name), { "data-key": `away ${crew.name}` }),
        has_table && button("Change", () => askCrewCells(crew, further), { "data-key": `edit ${crew.name}` }),
        has_table && button("Remove", () => proposeNow({ kind: "remove", name: crew.name, is_crew: true }), { class: "aside" })));
    const settings = (text) => h("a", { href: project.link("settings") }, text);
    fill(element, h("div.title", h("h1", "Crews"), button("Add a crew", () => askNewCrew(has_table), { "data-key": "add" })),
      !has_table && hint("These crews are alike. Their number and hours are in the ", settings("settings"), ", where you can also give a table of crews that differ."),
      h("div.tiles", crews.map(crewCard)),
      card("Closed days", daysOff(null, closed, "Closed") || h("p.empty", "None is coming, but for the public holidays in the ", settings("settings"), "."),
        buttons(button("Close some days", () => askDaysOff(""), { "data-key": "close" }))));
  }
  return { title: "Crews", element, show };
}
