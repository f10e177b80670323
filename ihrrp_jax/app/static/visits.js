// The dialogs that change one visit, or take days off.

import { project, Refusal } from "./api.js";
import { ask } from "./dialogs.js";
import { button, buttons, field, h, hint, name } from "./dom.js";
import { dialog } from "./modal.js";
import { propose, proposeNow } from "./proposals.js";
import { REASONS, longDate } from "./words.js";

export const crewOptions = () => project.crews.map((crew) => [crew, crew]);
export const dateField = (label, more) => field(label, { type: "date", min: project.start, ...more });

/** The names of a route's stops, with one taken to another place. */
export function reordered(stops, from, to) {
  const names = stops.map((stop) => stop.name);
  names.splice(to, 0, ...names.splice(from, 1));
  return names;
}

function placeField(label, { stops, index }) {
  const text = (stop, i) => (i === index ? `${i + 1}: as now` : `${i + 1}: ${i < index ? "before" : "after"} ${stop.name}`);
  return field(label, { name: "place", value: index, options: stops.map((stop, i) => [i, text(stop, i)]) });
}
const proposePlace = ({ crew, date, stops, index }, place, seen) => propose({ kind: "reorder", crew, date, stops: reordered(stops, index, Number(place)) }, seen);

/** All that can be changed of a stop to unload. */
export function askPlaceInRoute(stop) {
  ask(["Unload at ", name(stop.name)], placeField("Its place in this route", stop), ({ place }, seen) => proposePlace(stop, place, seen));
}

/** A visit is { site, name, date, crew, time, is_pinned }. With its route's `stops`, it has an `index`. */
export function askMove(visit) {
  const { name: site, date, crew, stops, index } = visit, box = dialog(), version = project.version;
  const instead = (work) => () => {
    box.close();
    work();
  };
  const pin = visit.is_pinned ? { kind: "release", name: site, date } : { kind: "move", site, date, new_date: date };
  const content = [
    crew ? hint(`${longDate(date)}, ${visit.time}, `, name(crew)) : hint(`It was due on ${longDate(date)}.`),
    buttons(
      crew && button(visit.is_pinned ? "Unpin" : "Pin here", instead(() => proposeNow(pin, version))),
      crew && date <= project.today && button("Done or not done", instead(() => askLog(visit))),
      stops && h("a.button", { href: project.link("site", visit.site) }, "Open the site")),
    h("h3", "Move it"),
    h("div.fields",
      dateField("Date", { name: "new_date", required: true, autofocus: true, value: date < project.start ? project.start : date }),
      field("Crew", { name: "crew", options: [["", "Whichever suits best"], ...crewOptions()] }),
      field("Time, if one was agreed", { name: "at", type: "time" }),
      stops && placeField("Or its place in this route", visit)),
  ];
  ask(name(site), content, (values, seen) => {
    const isSameRoute = values.new_date === date && !values.at && ["", crew].includes(values.crew);
    if (stops && Number(values.place) !== index) {
      if (!isSameRoute) throw new Refusal("Give either another place in this route, or another date, crew or time.");
      return proposePlace(visit, values.place, seen);
    }
    return propose({ kind: "move", site, date, new_date: values.new_date, crew: values.crew || null, at: values.at || null }, seen);
  }, { box });
}

/** Log a visit as done or not. */
export function askLog({ name: site, date = project.today, crew = "" }) {
  const reason = field("Why not", { name: "missed", suggestions: REASONS.map((text) => [text]) });
  reason.hidden = true;
  const content = h("div.fields",
    field("The visit was", { name: "outcome", autofocus: true, options: [["done", "done"], ["missed", "not done"]], onchange: (event) => (reason.hidden = event.target.value === "done") }),
    reason,
    field("Date", { name: "date", type: "date", required: true, max: project.today, value: date }),
    field("Time", { name: "at", type: "time" }),
    field("Crew", { name: "crew", value: project.crews.includes(crew) ? crew : "", options: [["", "As planned"], ...crewOptions()] }),
    field("Note", { name: "note" }));
  ask(["Log a visit to ", name(site)], [content, hint("Undo leaves the log alone. A wrong entry is erased on the site's page.")], ({ outcome, missed, date, at, crew, note }, seen) =>
    propose({ kind: "log", site, date, at: at || null, crew: crew || null, note, missed: outcome === "done" ? null : missed }, seen));
}

/** Take a crew off some days. The crew "" is everyone. `use` is what becomes of the change. */
export function askDaysOff(crew = project.crews[0], first = project.start, use = propose) {
  const content = h("div.fields",
    field("Who", { name: "crew", autofocus: true, value: crew, options: [...crewOptions(), ["", "Everyone: we are closed"]] }),
    dateField("First day", { name: "first", required: true, value: first < project.start ? project.start : first }),
    dateField("Last day, if it is several", { name: "last" }));
  ask(crew ? "Mark a crew away" : "Close some days", content, ({ crew, first, last }, seen) => use({ kind: "off", crew: crew || null, first, last: last || null }, seen));
}
