// The stops of the chosen route.

import { project, query } from "./api.js";
import { drag } from "./dragging.js";
import { button, buttons, h, hint, list, name, scroller, tag } from "./dom.js";
import { proposeNow } from "./proposals.js";
import { askDaysOff, askLog, askMove, askPlaceInRoute, reordered } from "./visits.js";
import { counted, longDate } from "./words.js";

const NO_ROUTE = { works: "has no route on this day. Drag a stop onto it to start one.", away: "is away.", closed: "does not work: the day is closed.", off: "does not work on this day." };

export const sheetsLink = (date, text) =>
  h("a.button", { href: `/api${project.path("/files/plan.html")}${query({ first_day: date, until: date, shown: true })}`, target: "_blank" }, text);

function stopRow(route, date, index, onMark) {
  const { stops, crew } = route, stop = stops[index], version = project.version;
  const visit = { ...stop, date, crew, stops, index }, isFree = date >= project.start && stop.outcome !== "done";
  const reorder = (to) => to !== index && stops[to] && proposeNow({ kind: "reorder", crew, date, stops: reordered(stops, index, to) }, version);
  function onDrop({ dataset }) {
    if (dataset.index) reorder(Number(dataset.index));
    else if (dataset.date !== date || dataset.crew !== crew) proposeNow({ kind: "move", site: stop.name, date, new_date: dataset.date, crew: dataset.crew }, version);
  }
  function onkeydown(event) {
    const step = { ArrowUp: -1, ArrowDown: 1 }[event.key];
    if (!step) return;
    event.preventDefault();
    if (event.altKey) return isFree && reorder(index + step);
    event.target.closest("ol").querySelector(`[data-index="${index + step}"] button`)?.focus();
  }
  const events = {
    onkeydown,
    onclick: () => (stop.is_site ? (isFree ? askMove : askLog)(visit) : isFree && askPlaceInRoute(visit)),
    onpointerdown: (event) => isFree && drag(event, stop.name, stop.is_site ? "[data-index], [data-drop]" : "[data-index]", onDrop),
    onpointerenter: () => onMark(stop.site),
    onfocus: () => onMark(stop.site),
  };
  return h("li", { "data-index": index }, h("button.stop", { type: "button", "data-key": `stop ${stop.site}`, "data-site": stop.site, title: stop.name, ...events },
    h("span", { class: isFree ? "grip" : "no-grip", "aria-hidden": "true" }), h("b", index + 1), h("time", stop.time),
    h("span", !stop.is_site && "Unload at ", name(stop.name), " ", stop.is_pinned && tag("pinned"), stop.is_late && tag("late", "bad"),
      stop.outcome && (stop.outcome === "done" ? tag("done", "good") : tag("not done", "bad")), stop.said && h("small", " ", stop.said))));
}

/** `cell` is the route's on the board, and `route` is null if the crew has none. */
export function routePanel(date, crew, cell, route, onMark) {
  const isAhead = date >= project.start && project.crews.includes(crew);
  const heading = [h("h2", name(crew)), hint(longDate(date))];
  const away = isAhead && cell.status === "works" && button("Away…", () => askDaysOff(crew, date), { "data-key": "away" });
  const back = isAhead && cell.status === "away" && button("Back at work", () => proposeNow({ kind: "off", crew, first: date, cancel: true }));
  if (!route) {
    return [h("header", heading), h("p.empty", name(crew), ` ${isAhead || cell.status !== "works" ? NO_ROUTE[cell.status] : "had no route."}`), buttons(away, back)];
  }
  const fixed = (time, ...text) => h("li.fixed", h("time", time), h("span", text));
  const rows = route.stops.map((_, index) => stopRow(route, date, index, onMark));
  if (route.break) rows.splice(route.break.after, 0, fixed(route.break.start, "Break"));
  const isByHand = route.is_fixed || route.stops.some((stop) => stop.is_pinned);
  return [
    h("header", heading, hint(`${cell.done ? `${cell.done} of ` : ""}${counted(cell.visits, "visit")}${cell.done ? " done" : ""} · ${route.driving} driving `, route.is_fixed && tag("set by hand"))),
    route.faults.length > 0 && h("div.notice.bad", list(route.faults)),
    route.not_done.length > 0 && h("p.notice.warn", "Not done: ", route.not_done.map((own, i) => [i > 0 && ", ", h("a", { href: project.link("site", own.site) }, name(own.name))])),
    scroller("Stops", h("ol.stops", fixed(route.start, "Start at ", name(route.from.name)), rows, fixed(route.end, "End at ", name(route.to.name)))),
    buttons(sheetsLink(date, "Day sheets"), away, back, isAhead && isByHand && button("Unpin all", () => proposeNow({ kind: "release", name: crew, date })),
      isAhead && h("small", "Drag a stop to move it, or choose it.")),
  ];
}
