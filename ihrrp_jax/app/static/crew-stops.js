// The stops of a crew's route, each with the buttons that report on it.

import { button, buttons, field, h, name, tag } from "./dom.js";
import { dialog } from "./modal.js";
import { REASONS, capital, clock } from "./words.js";

const LEADS = { start: "Start at ", tip: "Unload or reload at ", end: "End at " };

/** Without `reasons` it asks only for a note. `say` gets { reason, note }. */
function askWhy(stop, old, reasons, say) {
  const box = dialog(), note = field(reasons ? "A note, if you have one" : "Note", { value: old?.note, maxlength: 2000, autofocus: !reasons });
  function onsubmit(event) {
    event.preventDefault();
    say({ reason: event.submitter.value, note: note.querySelector("input").value.trim() });
    box.close();
  }
  // Enter would press the first reason.
  const onkeydown = (event) => reasons && event.key === "Enter" && event.target.matches("input") && (event.preventDefault(), event.target.blur());
  const choices = reasons && h("fieldset", h("legend", "Why was it not done?"), reasons.map((text, i) => h("button", { value: text, autofocus: !i }, text)));
  box.show(name(stop.name), h("form", { onsubmit, onkeydown }, note, choices, buttons(!reasons && h("button.primary", { value: old.reason }, "Save"), button("Cancel", box.close))));
}

function controls(stop, report, say) {
  const own = (text, onclick, more) => button(text, onclick, { "aria-label": `${text}: ${stop.name}`, "data-key": `${text} ${stop.site}`, ...more });
  const focused = { "data-key": `tick ${stop.site}` }; // The focus stays with a stop that is ticked.
  const done = own("Done", () => say({ outcome: "done" }), { class: "primary", ...focused });
  if (!report) return h("div.ticks", done, stop.number && own("Not done", () => askWhy(stop, null, [...REASONS, "Another reason"], (why) => say({ outcome: "missed", ...why }))));
  const isDone = report.outcome === "done";
  if (!report.is_ticked) return h("div.ticks", h("p", isDone ? "Logged as done by someone else" : "Logged as not done by someone else"), !isDone && done);
  const saveNote = (said) => say({ outcome: report.outcome, time: report.time, ...said });
  const delivery = [report.time != null && `${clock(report.time)} `, report.isWaiting ? tag("waiting", "warn") : "sent"];
  return h("div.ticks", h("p", { class: isDone ? "good" : "bad" }, h("b", isDone ? "✓ Done" : "✕ Not done"), h("small", delivery)),
    own("Note", () => askWhy(stop, report, null, saveNote)), own("Undo", () => say({ outcome: "" }), focused));
}

function facts(line) {
  const rows = [["Load", line.load], ["Notes", line.notes], ...(line.others ?? [])].filter(([, text]) => text);
  const phone = line.phone?.map(([text, href]) => (href ? h("a.button", { href, dir: "ltr", "aria-label": `Call ${text}` }, text) : /[\p{L}\d]/u.test(text) && name(text)));
  const way = line.where && line.step !== "start" && h("a.button", { href: navigationLink(line.where), target: "_blank", rel: "noreferrer", "aria-label": `Navigate to ${line.name}` }, "Navigate");
  return [
    line.address && h("p", name(line.address)),
    line.start > line.arrival && h("p.warn", `You arrive at ${clock(line.arrival)}. Wait until ${clock(line.start)}.`),
    line.note && h("p", capital(line.note)),
    rows.map(([label, text]) => h("p.fact", h("small", name(label), " "), name(text))),
    buttons(way, phone),
  ];
}

/** `marks` say what has changed. Without `say`, nothing can be reported. */
export function stopCard(line, { report, marks = [], say }) {
  const title = line.step === "break" ? `Break until ${clock(line.departure)}` : [LEADS[line.step], name(line.name)];
  const said = report?.is_ticked && [report.reason, report.note].filter(Boolean).join(": ");
  return h("li.card", { class: report?.outcome ?? line.step, "data-site": line.step === "site" && line.site },
    h("div.heading", line.number && h("b", line.number), h("h2", title, " ", marks.map((text) => tag(text, "warn"))), line.start != null && h("time", clock(line.start))),
    facts(line), line.step === "site" && (say || report) && controls(line, report, say), said && h("p.hint", name(said)));
}
