// The crew's page: one day's route, with what has changed and what still waits to be sent.

import { acknowledge, changesIn, namesEver } from "./crew-changes.js";
import { addTick, allTicks, exchange, forget, keepPageForOffline, keepsTicks, kept, signal, ticks } from "./crew-phone.js";
import { stopCard } from "./crew-stops.js";
import { button, buttons, fill, h, list, name } from "./dom.js";
import { addDays, clock, counted, shortDate } from "./words.js";

const POLL_MS = 20000, RETRY_MS = 5000, DAY_MINUTES = 1440, NEAR_SHIFT_MINUTES = 360;
const NO_ROUTE = { true: "You have no route on this day.", false: "This day has not been planned yet." };
const [heading, status, main] = ["day", "signal", "route"].map((id) => document.getElementById(id));
let drawn = null, shownDate = null, timer = null;

function now(sheet) {
  const { date, minutes } = localClock();
  return { date: addDays(date, -sheet.lead / DAY_MS), minutes };
}

/** After midnight that is still the night shift's date. */
function workingDate(sheet) {
  const { date, minutes } = now(sheet), linesOn = (own) => sheet.days.find((day) => day.date === own)?.lines ?? [];
  const eve = addDays(date, -1);
  return isStillYesterday(minutes, linesOn(eve).at(-1)?.arrival, linesOn(date)[0]?.start) ? eve : date;
}

/** The time of a tick, unless it comes so long after the shift that it cannot be the visit's. */
function timeOn(sheet, day) {
  const { date, minutes } = now(sheet), time = minutes + (DAY_MINUTES * (Date.parse(date) - Date.parse(day.date))) / DAY_MS;
  return time < Math.min(Math.max(DAY_MINUTES, (day.lines.at(-1)?.arrival ?? 0) + NEAR_SHIFT_MINUTES), 2 * DAY_MINUTES) ? time : null;
}

/** By site, what the log has, and over that the ticks that wait. */
function reportsOn(day) {
  const reports = { ...kept("reports")?.[day.date] };
  for (const { sent, name } of ticks().filter((tick) => !tick.refused && tick.sent.date === day.date)) {
    reports[sent.site] = { ...sent, name, is_ticked: true, isWaiting: true };
  }
  return reports;
}

function changeNotice(day, { added, gone, isReordered, oldStarts, retold }) {
  const names = (lead, stops) => stops.length > 0 && [lead, stops.map((stop, i) => [i > 0 && ", ", name(stop.name)])];
  const lines = [names("New: ", added), names("Taken off: ", gone), names("Other details: ", retold), isReordered ? "The order is different." : oldStarts.size > 0 && "Times are different."];
  return h("section.notice.warn.stack", { id: "changes" }, h("h2", "The office has changed this route"), list(lines.filter(Boolean)),
    buttons(button("Seen", () => (acknowledge(day), show()))));
}

function lostNotice(lost, lead) {
  const line = ({ crew, name: site, sent, refused }) => [crew !== kept("crew") && [name(crew), ": "], name(site), `, ${shortDate(sent.date)}: ${{ done: "done", missed: "not done" }[sent.outcome] ?? "taken back"}. `, name([sent.reason, sent.note, refused].filter(Boolean).join(" "))];
  return lost.length > 0 && h("section.notice.bad.stack", h("h2", lead), list(lost.map(line)), buttons(button("I have told the office", () => (lost.forEach(forget), show()))));
}

function routeOf(sheet, day, reports, changes) {
  function card(line) {
    const report = reports[line.site], isSite = line.step === "site", has = (stops) => stops.some((stop) => stop.site === line.site);
    const marks = isSite && changes ? [has(changes.added) && "new", changes.oldStarts.has(line.site) && `was ${clock(changes.oldStarts.get(line.site))}`, has(changes.retold) && "changed"] : [];
    const say = (said) => {
      addTick(line.name, { site: line.site, date: day.date, time: timeOn(sheet, day), ...said });
      show();
      update();
    };
    return stopCard(line, { report: report?.outcome ? report : null, marks: [...marks, report?.isWaiting && !report.outcome && "undo waiting"].filter(Boolean), say: day.date <= now(sheet).date && say });
  }
  const names = { ...namesEver(day), ...Object.fromEntries(Object.entries(reports).map(([site, report]) => [site, report.name])) };
  const off = Object.entries(names).map(([site, name]) => ({ step: "site", site: Number(site), name })).filter(({ site }) => !day.lines.some((line) => line.site === site));
  const next = sheet.days.find((own) => own.date > day.date && own.lines.length);
  return [
    changes && changeNotice(day, changes),
    day.lines.length ? h("ol.stack", day.lines.map(card))
      : h("section.card", h("p", NO_ROUTE[day.is_planned] ?? "This day will be loaded once there is a signal."), next && buttons(button(`Next route: ${shortDate(next.date)}`, () => choose(next.date)))),
    off.length > 0 && [h("h2", "No longer in your route"), h("ul.stack.off", off.map(card))],
  ];
}

function signalText() {
  const waiting = ticks().filter((tick) => !tick.refused).length, heard = kept("heard");
  const since = heard && `${heard.date === localClock().date ? "" : `${shortDate(heard.date)}, `}${clock(heard.minutes)}`;
  if (waiting) return `${counted(waiting, "tick")} waiting${signal === "offline" ? " for a signal" : " to be sent"}${keepsTicks ? "" : ". Keep this page open"}`;
  return { loading: "Asking the office …", offline: `No signal${since ? `. As of ${since}` : ""}`, online: "Up to date", revoked: "" }[signal];
}

/** A reload keeps a chosen day, but only until the next working day begins. */
function choose(date) {
  history.replaceState({ date, on: workingDate(kept("sheet")) }, "");
  show();
}

function showWithoutSheet() {
  const text = { revoked: "This link does not work. Ask the office for a new one.", offline: "Your route has not been loaded yet. It will be once there is a signal." }[signal];
  drawn = null;
  fill(heading, h("h1", "Your route"));
  fill(main, text && h("p.card", text), signal === "revoked" && lostNotice(ticks(), "Not sent. Tell the office, or open a new link for this crew"));
}

function show() {
  const sheet = kept("sheet"), text = signalText();
  if (status.textContent !== text) status.textContent = text;
  status.className = signal === "offline" || ticks().length ? "warn" : "";
  if (!sheet) return showWithoutSheet();
  const today = workingDate(sheet), date = history.state?.on === today ? history.state.date : today;
  const day = sheet.days.find((own) => own.date === date) ?? { date, lines: [] };
  const reports = reportsOn(day), changes = changesIn(day), lost = allTicks().filter((tick) => tick.refused || tick.crew !== sheet.crew);
  // What is drawn anew under a finger would lose the tap.
  if (drawn === (drawn = JSON.stringify([day, sheet.days.map((own) => [own.date, own.lines.length]), today, now(sheet).date, reports, lost, Boolean(changes)]))) return;
  const stops = day.lines.filter((line) => line.step === "site"), open = stops.filter((stop) => !reports[stop.site]?.outcome);
  const step = (text, label, to) => button(text, () => choose(to.date), { "aria-label": label, "data-key": label, disabled: !to });
  document.title = `${sheet.crew} · ${shortDate(date)}`;
  fill(heading, step("‹", "Previous day", sheet.days.findLast((own) => own.date < date)),
    h("div", h("h1", name(sheet.crew)), h("p", date === today ? h("b", date === now(sheet).date ? "Today, " : "Tonight, ") : null, shortDate(date), stops.length > 0 && ` · ${stops.length - open.length}\u00a0of\u00a0${stops.length}`)),
    step("›", "Next day", sheet.days.find((own) => own.date > date)),
    buttons(date !== today && button("Back to today", () => choose(today)), changes && button("Route changed", () => scrollTo(0, 0), { class: "warn" })));
  fill(main, lostNotice(lost, "These have not reached the office"), routeOf(sheet, day, reports, changes));
  if (shownDate !== (shownDate = date)) {
    scrollTo(0, 0);
    if (!changes && !lost.length && open.length && open[0] !== stops[0]) main.querySelector(`[data-site="${open[0].site}"]`).scrollIntoView({ block: "center" });
  }
}

async function update() {
  await exchange();
  show();
  clearTimeout(timer);
  timer = setTimeout(() => (!document.hidden || ticks().length) && update(), signal === "offline" ? RETRY_MS : POLL_MS);
}

addEventListener("online", update);
addEventListener("offline", update);
addEventListener("storage", (event) => event.key?.startsWith("tick") && show());
document.addEventListener("visibilitychange", () => document.hidden || (show(), update()));
show();
update().then(keepPageForOffline).catch(() => {});
