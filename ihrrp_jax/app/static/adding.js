// A new customer or job: where it is, what it needs, and the dates on offer.

import { get, project, Refusal } from "./api.js";
import { form, run, trying } from "./dialogs.js";
import { button, field, fill, folded, h, hint, name } from "./dom.js";
import { dialog } from "./modal.js";
import { ground, mapFigure, pairIn } from "./maps.js";
import { propose } from "./proposals.js";
import { dateField } from "./visits.js";
import { capital, longDate } from "./words.js";

const CELL = "cell ";
const PERIODS = ["weekly", "2 weeks", "monthly", "twice a week", "quarterly", "8 times a year"];
const cell = (label, header, more) => field(label, { name: CELL + header, ...more });

/** An address that is found for sure gives the position. Any other needs a click. */
function wherePicker(data, findsAddresses, onChange) {
  const map = mapFigure("Map on which Enter takes the centre"), said = h("p.hint", { role: "status" }, "Click the map where it is.");
  const picker = { position: null, map }, box = field(findsAddresses ? "Address" : `Address, or ${data.map.isOnEarth ? "latitude and longitude" : "x and y"}`, { name: "where", oninput: () => isFromText && set(null, "") });
  let live = null, isFromText = false;
  function set(position, ...text) {
    picker.position = position;
    fill(said, text);
    onChange();
  }
  picker.find = async () => {
    const text = box.querySelector("input").value.trim();
    if (!pairIn(text) && !(text && findsAddresses)) throw new Refusal(`Click the map where it is${text ? ". An address can only be looked up with a map file or a server in the settings" : ", or type where"}.`);
    const match = pairIn(text) ? { position: pairIn(text), is_sure: true, found: text } : await run("Looking it up", project.path("/addresses"), { address: text });
    if (!match) return;
    isFromText = true;
    live?.point(match.position, match.is_sure ? "Here" : "Perhaps here");
    if (match.is_sure) return set(match.position, `Found: ${match.found}.`);
    set(null, h("span.warn", `${match.doubt} Click the map where it is. `), match.position && button("Take the guess", () => set(match.position, `Placed at ${match.found}.`)));
  };
  picker.element = h("div.stack", h("div.inline", box, button("Find", trying(picker.find))), said, map.figure);
  function onPoint(point) {
    isFromText = false;
    live.point(point, "Here", { stays: true });
    set(point, `Placed at ${point.join(", ")}.`);
  }
  picker.draw = (site) => {
    live = map.draw(data, { onPoint });
    if (!site) return;
    isFromText = true;
    box.querySelector("input").value = site.address.map(([, text]) => text).filter(Boolean).join(" ");
    live.point(site.position, "Here");
    set(site.position, "Placed at ", name(site.name), ".");
  };
  return picker;
}

function offerChoices(offers, isJob) {
  const choice = (value, isChosen, ...text) => h("label.choice", h("input", { type: "radio", name: "offer", value, checked: isChosen }), h("span", text));
  const own = dateField("Another date", { name: "on", onchange: (event) => (event.target.form.elements.offer.value = "own") });
  return h("fieldset", h("legend", isJob ? "Dates with room, the best first" : "Dates with room for the first visit, the best first"),
    !offers.length && hint("No route has room as the plan stands, so other visits would have to move."),
    offers.map((offer, i) => choice(i, !i, h("b", longDate(offer.date)), ", ", name(offer.crew), h("small", `${Math.round(offer.driving_minutes)} min more driving${isJob ? "" : " a visit"}`))),
    choice("any", !offers.length, "Leave the date to the plan"), choice("own", false, "A date that I give"),
    h("div.fields", own, field("Time, if one was agreed", { name: "at", type: "time" })));
}

/** With `at`, it is where that site is. */
export async function askNewSite(kind, at = null) {
  const [data, settings] = await Promise.all([ground(), get(project.path("/settings"))]);
  const isJob = kind === "job", box = dialog("wide"), choices = h("div"), next = h("button.primary", "Find dates");
  let offers = null;
  function forget() {
    offers = null;
    next.textContent = "Find dates";
    fill(choices);
  }
  const where = wherePicker(data, settings.finds_addresses, forget);
  const terms = h("div.stack", { oninput: (event) => event.target.name !== "name" && forget() },
    field("Name", { name: "name", required: true, autofocus: true, value: at && `${at.name}, job` }),
    h("div.fields",
      isJob ? dateField("Due by", { name: "due", required: true }) : cell("Visit every", "every", { required: true, suggestions: PERIODS.map((text) => [text]) }),
      cell("Time on site", "service", { value: `${settings.usual_minutes} min` })),
    folded("More", false, h("div.fields", dateField("Not before", { name: "not_before" }), cell("Number", "id"), cell("Days", "days", { help: "Such as Mon-Wed." }),
      cell("Opens", "opens", { type: "time" }), cell("Closes", "closes", { type: "time" }), settings.columns.map((header) => cell(capital(header), header)))));

  // Apart from the terms, as the dates on offer do not depend on these.
  const forCrew = h("div.fields", cell("Address for the crew", "address", { help: "If not the one that you searched for." }), cell("Phone", "phone", { type: "tel", value: at?.phone }), cell("Notes", "notes", { value: at?.notes.replaceAll("\n", "; ") }));

  async function submit(values, seen) {
    if (!where.position) await where.find();
    if (!where.position) return;
    const cells = Object.fromEntries(Object.entries(values).filter(([key]) => key.startsWith(CELL)).map(([key, text]) => [key.slice(CELL.length), text]));
    const site = { position: where.position, due: values.due, not_before: values.not_before || null, cells: { ...cells, address: cells.address || (pairIn(values.where) ? "" : values.where) } };
    if (!offers) {
      offers = (await run("Looking for dates", project.path("/offers"), site))?.offers;
      if (!offers) return;
      next.textContent = "See what it does";
      fill(choices, offerChoices(offers, isJob));
      return choices.querySelector(":checked").focus();
    }
    if (values.offer === "own" && !values.on) throw new Refusal("Give the date.");
    const { date: on = values.offer === "own" ? values.on : null, crew = null } = offers[values.offer] ?? {};
    if (await propose({ kind, name: values.name, on, crew, at: values.at || null, ...site }, seen)) box.close();
  }
  box.show(`Add a ${kind}`, form(h("div.halves", h("div.stack", terms, forCrew, choices), where.element), [next, button("Cancel", box.close)], submit));
  where.draw(at);
  box.closed.then(() => where.map.remove());
}
