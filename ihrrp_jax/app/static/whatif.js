// Changes that are worked out and set side by side, to be kept or dropped.

import { drop, get, post, project } from "./api.js";
import { askCrewCells, askNewCrew } from "./crews.js";
import { ask, trying } from "./dialogs.js";
import { button, buttons, card, field, fill, h, hint, scroller, tag } from "./dom.js";
import { comparison, review, workOut } from "./proposals.js";
import { changedValues, searchTime, settingFields } from "./setting-fields.js";
import { askDaysOff, crewOptions } from "./visits.js";

const OF_ALIKE_CREWS = ["crews", "workdays", "day_start"], TRIED = ["shift", "depot", "same_crew", "same_days", "even"];

export function whatIfScreen() {
  const results = h("section.card"), starters = h("div");

  async function compare(change, version, seconds) {
    const proposal = await workOut(change, version, seconds);
    if (proposal) await post(`/tasks/${proposal.id}/compare`).then(show);
    return proposal;
  }
  async function askSettings() {
    const { values, files } = await get(project.path("/settings")), tried = files.fleet ? TRIED : [...OF_ALIKE_CREWS, ...TRIED];
    const fields = h("div.fields", await settingFields(values, (own) => tried.includes(own.name)));
    ask("Try other settings", fields, (_, seen) => compare({ kind: "update", settings: changedValues(fields) }, seen), { kind: "wide" });
  }
  function askCrew(title, use) {
    ask(title, field("Crew", { name: "crew", options: crewOptions() }), ({ crew }, seen) => use(crew, seen), { verb: "Go on" });
  }
  async function askSite() {
    const suggestions = (await get(project.path("/sites?limit=20000"))).sites.filter((site) => site.is_listed).map((site) => [site.name, site.id]);
    ask("Without a customer", field("Its name or number", { name: "name", required: true, autofocus: true, suggestions }), ({ name }, seen) => compare({ kind: "remove", name }, seen));
  }
  function askFresh() {
    const content = [hint("All rounds are made anew, but for what you have set by hand. Many customers may get other days."), searchTime()];
    ask("Plan afresh", content, ({ seconds }, seen) => compare({ kind: "fresh" }, seen, Number(seconds)));
  }

  function actions(proposal) {
    const dropped = () => drop(`/tasks/${proposal.id}`), { change, version, seconds } = proposal.asked;
    const again = () => workOut(change, project.version, seconds).then((own) => own && dropped().then(() => post(`/tasks/${own.id}/compare`)).then(show));
    return buttons(
      version === project.version ? button("Keep…", trying(() => review(proposal, { isCompared: true })), { class: "primary" }) : button("Work out again", trying(again)),
      button("Drop", trying(() => dropped().then(show))));
  }

  async function show() {
    const [{ now, tasks }, fleet] = await Promise.all([get(project.path("/what-ifs")), get(project.path("/crews"))]);
    const proposals = tasks.map(({ id, result }) => ({ id, ...result }));
    const heading = (own) => [own.text, " ", own.asked.version !== project.version && tag("from before the last change", "warn"), !own.tell.crews.length && tag("changes no route"), own.broken_rules.length > 0 && tag("breaks a rule", "bad")];
    const row = (label, cell) => proposals.length > 0 && [label, "", ...proposals.map(cell)];
    const rows = [row("Customers to tell", (own) => own.tell.groups.flatMap((group) => group.lines).length), row("Then", actions)].filter(Boolean);
    fill(results, h("h2", "Side by side"), scroller("Figures", comparison([["As it is", now], ...proposals.map((own) => [heading(own), own.after])], ...rows)),
      !proposals.length && h("p.empty", "Try something above, and it appears here. Any other change can be kept as a what-if too."));
    const edit = (name) => !askCrewCells(fleet.crews.find((crew) => crew.name === name), fleet.further, compare);
    const fewer = () => compare({ kind: "update", settings: { crews: Math.max(Number(fleet.each) - 1, 1) } }, project.version);
    const ideas = {
      "One more crew": () => askNewCrew(fleet.has_table, compare),
      "One crew less": fleet.has_table ? () => askCrew("Without a crew", (name, seen) => compare({ kind: "remove", name, is_crew: true }, seen)) : fleet.each > 1 && fewer,
      "Other hours for a crew": fleet.has_table && (() => askCrew("Whose?", edit)),
      "A crew away": () => askDaysOff(undefined, undefined, compare),
      "Without a customer": askSite,
      "Other settings": askSettings,
      "Plan afresh": askFresh,
    };
    fill(starters, card("Try", buttons(Object.entries(ideas).map(([text, work]) => work && button(text, trying(work), { "data-key": text })))));
  }
  return { title: "What if", show, element: h("div.page", h("div.title", h("h1", "What if"), hint("Nothing here changes the plan until you keep it.")), starters, results) };
}
