// Reports, exports and day sheets; and the history.

import { download, get, project, query } from "./api.js";
import { form, showError, trying } from "./dialogs.js";
import { button, buttons, card, field, fill, h, hint, name, scroller, table, tag } from "./dom.js";
import { showTelling } from "./proposals.js";
import { sheetsLink } from "./route.js";
import { crewOptions } from "./visits.js";
import { counted, longDate } from "./words.js";

const FORMATS = { xlsx: "Excel workbook", csv: "Table (CSV)", html: "Page with maps and day sheets", ics: "Calendar", gpx: "Routes for a navigator (GPX)", geojson: "Map layer (GeoJSON)", json: "Schedule (JSON)", png: "Picture (PNG)", svg: "Picture (SVG)" };
const STEPS_AT_FIRST = 200;
const planDate = (label, more) => field(label, { type: "date", required: true, min: project.first_day, max: project.until, ...more });

function sheetsCard() {
  const link = h("div"), choose = (date) => fill(link, date >= project.first_day && date <= project.until && sheetsLink(date, "Open to print"));
  choose(project.start);
  return card("Day sheets", hint("A sheet for each crew, with its map and a box to tick at each stop."),
    h("div.inline", planDate("Day", { value: project.start, onchange: (event) => choose(event.target.value) }), link));
}

function exportCard() {
  const crew = Object.assign(field("For", { name: "crew", options: [["", "All crews"], ...crewOptions()] }), { hidden: true });
  const format = field("As", { name: "format", options: Object.entries(FORMATS), onchange: (event) => (crew.hidden = !["ics", "gpx"].includes(event.target.value)) });
  const fields = h("div.fields", planDate("From", { name: "first_day", value: project.start }), planDate("Until", { name: "until", value: project.until }), format, crew);
  return card("Export the plan", form(fields, h("button.primary", "Download"), ({ format: ending, ...given }) => download(project.path(`/files/plan.${ending}${query(given)}`))));
}

function monthOptions() {
  const months = [];
  for (let day = new Date(project.today.slice(0, 7)); !months.length || day >= new Date(project.first_day.slice(0, 7)); day.setUTCMonth(day.getUTCMonth() - 1)) {
    months.push([day.toISOString().slice(0, 7), longDate(day.toISOString()).split(" ").slice(2).join(" ")]);
  }
  return [["", "All so far"], ...months];
}

export function reportsScreen() {
  const figures = h("div.stack"), choice = field("Month", { options: monthOptions(), onchange: (event) => (location.hash = project.link("reports", event.target.value)) });
  async function show(month = "") {
    choice.querySelector("select").value = month;
    const report = await get(project.path(`/report${query({ month })}`));
    const counts = (label, rows) => rows.length > 0 && scroller(label, table([label, ...report.headers], rows.map(([own, ...cells]) => [name(own), ...cells.map((count) => count.toLocaleString("en"))]), "figures"));
    fill(figures, h("p.lead", report.text),
      report.num_in_vain > 0 && hint(`${counted(report.num_in_vain, "attempt")} logged as not done. Such a visit counts as late or missed once it is past its due date.`),
      counts("Crew", report.crews), report.crews.length > 0 && hint("Further visits are those that no contract asked for."), counts("Late or missed at", report.sites),
      report.num_sites > report.sites.length && hint(`The files have all ${report.num_sites} sites.`),
      buttons(h("a.button", { href: `/api${project.path("/files/report.html")}${query({ month, shown: true })}`, target: "_blank" }, "Open the report"),
        button("Download for Excel", () => download(project.path(`/files/report.xlsx${query({ month })}`)).catch(showError))));
  }
  const element = h("div.page", h("div.title", h("h1", "Reports")), h("div.halves", sheetsCard(), exportCard()), card("Visits due and done", h("div.fields", choice), figures));
  return { title: "Reports", element, show };
}

export function historyScreen() {
  const steps = h("section.card");
  async function show(most = STEPS_AT_FIRST) {
    const all = await get(project.path("/history"));
    const tell = (step) => trying(async () => showTelling("Whom to tell", step.text, await get(project.path(`/history/${step.number}`))));
    const row = (step) => [step.number, `${longDate(step.saved_at.slice(0, 10))}, ${step.saved_at.slice(11, 16)}`, [step.text, " ", step.is_undone && tag("taken back")],
      step.number > 1 && button("Whom to tell", tell(step), { "data-key": `step ${step.number}` })];
    fill(steps, table(["Step", "Saved", "What", ""], all.slice(0, most).map(row), "history"), all.length > most && buttons(button("Show all", trying(() => show(Infinity)))));
  }
  return { title: "History", show: () => show(), element: h("div.page", h("div.title", h("h1", "History")), steps) };
}
