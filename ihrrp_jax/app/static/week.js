// The week: crews by days, the chosen route's stops, and the map.

import { get, project, query } from "./api.js";
import { attentionBar } from "./attention.js";
import { trying } from "./dialogs.js";
import { button, field, fill, h, name, scroller } from "./dom.js";
import { ground, mapFigure } from "./maps.js";
import { extend } from "./proposals.js";
import { routePanel } from "./route.js";
import { addDays, counted, dayAndMonth, longDate, weekday } from "./words.js";

const STATUS = { works: "Free", away: "Away", closed: "Closed", off: "Off" };
const FEW_CREWS = 3;
const ARROWS = { ArrowLeft: [0, -1], ArrowRight: [0, 1], ArrowUp: [-1, 0], ArrowDown: [1, 0] };
const styleOf = (week, crew) => `crew-${week.crews.findIndex((own) => own.name === crew) % 10}`;

function weekBar({ day, days }, crew) {
  const link = (date, text, label) => h("a.button", { href: project.link("week", date, crew), "aria-label": label, "data-key": label ?? text }, text);
  const jump = (event) => event.target.value >= "2000" && (location.hash = project.link("week", event.target.value, crew));
  const [first, last] = [days[0].date, days[6].date], isOneMonth = first.slice(0, 7) === last.slice(0, 7);
  return [
    link(addDays(day, -7), "‹", "Previous week"), link(addDays(day, 7), "›", "Next week"),
    h("h1", `${isOneMonth ? Number(first.slice(8)) : dayAndMonth(first)} to ${longDate(last).slice(4)}`),
    h("input", { type: "date", value: day, "aria-label": "Go to a date", "data-key": "jump", onchange: jump }),
    h("a.button", { href: project.link("week"), "data-key": "now" }, "Now"),
  ];
}

function boardCell(day, crew, cell, isChosen) {
  const percent = cell.share && Math.round(100 * cell.share), status = day.is_planned ? STATUS[cell.status] : "–";
  const trouble = [cell.status === "away" && "away", cell.late > 0 && `${cell.late} late`, cell.not_done > 0 && `${cell.not_done} not done`, cell.breaks_a_rule && "rule broken"].filter(Boolean).join(", ");
  const content = cell.duty
    ? [h("b", counted(cell.visits, "visit")), cell.done > 0 ? h("small.good", `${cell.done} done`) : h("small", percent ? `${percent}% full` : cell.duty), trouble && h("small.bad", trouble), h("i", { vars: { use: `${percent ?? 0}%` } })]
    : h("small", status);
  const drop = !day.is_past && project.crews.includes(crew) && { "data-drop": true, "data-date": day.date, "data-crew": crew };
  const attributes = { href: project.link("week", day.date, crew), draggable: "false", tabindex: isChosen ? 0 : -1, "aria-current": isChosen && "true", title: cell.duty && `${cell.duty} on duty` };
  return h("td", h("a.cell", { class: cell.duty ? "busy" : cell.status, "data-key": `${day.date} ${crew}`, ...attributes, ...drop }, content));
}

function moveOnBoard(event) {
  const [down, right] = ARROWS[event.key] ?? [], cell = event.target.closest("td");
  if (down === undefined || !cell || event.altKey || event.metaKey) return;
  event.preventDefault();
  const next = event.currentTarget.rows[cell.parentNode.rowIndex + down]?.cells[cell.cellIndex + right]?.querySelector("a");
  next?.focus();
  if (next) location.replace(next.href);
}

function board(week, crew) {
  const isShown = (day, d) => day.date === week.day || week.crews.some((own) => own.days[d].duty || own.days[d].status !== "off");
  const columns = [...week.days.entries()].filter(([d, day]) => isShown(day, d));
  const heading = (day) => h("th", { scope: "col", class: day.date === project.today && "today" },
    h("b", day.date === project.today ? "Today" : weekday(day.date)), ` ${dayAndMonth(day.date)}`, day.closure && h("small", day.closure));
  const row = (own) => h("tr", { class: styleOf(week, own.name) }, h("th", { scope: "row", title: own.name }, name(own.name)),
    columns.map(([d, day]) => boardCell(day, own.name, own.days[d], day.date === week.day && own.name === crew)));
  const last = week.days[6].date;
  return [
    last > project.until && h("p.notice.plain", `The plan reaches to ${longDate(project.until)}. `, button("Plan up to this week", trying(() => extend(last)))),
    last < project.first_day && h("p.notice.plain", `The project begins on ${longDate(project.first_day)}.`),
    h("table.board", { onkeydown: moveOnBoard }, h("thead", h("tr", h("th", { scope: "col" }, "Crew"), columns.map(([, day]) => heading(day)))), h("tbody", week.crews.map(row))),
  ];
}

export function weekScreen() {
  const bar = h("div.week-bar"), grid = scroller("Crews by days"), panel = h("section.card.route", { "aria-label": "The chosen route" });
  const attention = attentionBar(), allCrews = field("All crews", { type: "checkbox", onchange: () => showRoutes() }), map = mapFigure("Map of the route", allCrews);
  const element = h("div.week", attention.element, h("section.card.planner", bar, grid), panel, map.figure);
  let live = null, drawn = {}, shown = null, turn = 0;
  // Ticks come all day. They must not move a map that is zoomed, or clear a date that is being typed.
  const filled = {}, isNew = (last, part, value) => last[part] !== (last[part] = JSON.stringify(value));

  function showRoutes() {
    const { week, routes, crew } = shown;
    const chosen = routes.filter((route) => allCrews.querySelector("input").checked || route.crew === crew);
    const lines = chosen.map((own) => ({ from: own.from.site, to: own.to.site, nodes: own.stops.map((stop) => stop.site), style: styleOf(week, own.crew) }));
    if (live && isNew(drawn, "lines", [project.version, lines])) live.show(lines);
  }
  function onPick(site) {
    const route = shown.routes.find((own) => own.stops.some((stop) => stop.site === site));
    if (route.crew !== shown.crew) location.hash = project.link("week", shown.week.day, route.crew);
    else panel.querySelector(`[data-site="${site}"]`).focus();
  }
  async function showMap(found, isCurrent) {
    const [data, legs] = await Promise.all([ground(), get(project.path(`/days/${shown.week.day}/legs`))]);
    if (!isCurrent()) return;
    if (drawn.data !== data) {
      const more = Object.keys(legs).length || data.map.streets.length ? "" : "Lines show the order, not the roads.";
      live = map.draw({ ...data, troubled: found.late_sites }, { onPick, more });
      drawn = { data };
    }
    data.map.legs = legs;
    showRoutes();
  }

  return {
    title: "Week",
    showsTicks: true,
    element,
    remove: () => map.remove(),
    async show(day, crew) {
      const own = ++turn, isCurrent = () => own === turn;
      const [week, found] = await Promise.all([get(project.path(`/week${query({ day })}`)), get(project.path("/attention"))]);
      const routes = await get(project.path(`/days/${week.day}`));
      if (!isCurrent()) return;
      const d = week.days.findIndex((each) => each.date === week.day);
      const row = week.crews.find((each) => each.name === crew) ?? week.crews.find((each) => each.days[d].duty) ?? week.crews[0];
      shown = { week, routes, crew: row.name };
      element.classList.toggle("few", week.crews.length <= FEW_CREWS);
      attention.show(found);
      if (isNew(filled, "bar", [week.day, row.name])) fill(bar, weekBar(week, row.name));
      fill(grid, board(week, row.name));
      panel.className = `card route ${styleOf(week, row.name)}`;
      const scrolled = panel.dataset.route === `${week.day} ${row.name}` ? panel.querySelector(".scroller")?.scrollTop : 0;
      fill(panel, routePanel(week.day, row.name, row.days[d], routes.find((each) => each.crew === row.name), (site) => live?.mark(site)));
      panel.dataset.route = `${week.day} ${row.name}`;
      panel.querySelector(".scroller")?.scrollTo(0, scrolled);
      await showMap(found, isCurrent);
    },
  };
}
