// The fields of settings and files, for a new project and for an old one.

import { get, upload } from "./api.js";
import { trying } from "./dialogs.js";
import { button, field, h, name, newId } from "./dom.js";

const NUMBERS = ["crews", "speed", "detour", "driving_cost"];
export const FILES = {
  sites: ["Table of sites", "A newer one replaces the project's. Each site keeps its past."],
  fleet: ["Table of crews", "For crews that differ: name, days, from, to, capacity, skills, break."],
  roads: ["Map file", "OpenStreetMap's .osm.pbf file of your region, of at most 2 GB. It gives real travel times, streets and addresses."],
  matrix: ["Table of travel times", "In place of a map file."],
  visits: ["Log of visits", "A table of the visits that were made: site, date."],
  current: ["Today's rota", "The rounds that you drive now, to start from."],
  keep: ["Earlier plan", "A plan's .json file, whose days and crews are to stay."],
};
let described = null;

/** A field for each setting that `isWanted`. Each knows its `topic`. */
export async function settingFields(values, isWanted) {
  described ??= await get("/settings");
  return described.filter(isWanted).map(({ name, label, help, type, choices, suggestions, topic, default: usual }) => {
    const options = choices.length > 0 && [...(usual ? [] : [["", "As usual"]]), ...choices.map((own) => [own, own])];
    const value = values[name] ?? ((options && usual) || "");
    const kind = type === "checkbox" ? { type, checked: Boolean(value) } : options ? { options, value } : NUMBERS.includes(name) ? { type: "number", step: name === "crews" ? 1 : "any", min: 0, value, placeholder: usual } : { type, value, suggestions, placeholder: usual };
    const own = field(label, { name, help, ...kind }), input = own.querySelector("[name]");
    input.dataset.was = valueOf(input);
    return Object.assign(own, { topic });
  });
}

/** An empty field is null, which stands for the default. A suggestion's name stands for its code. */
export function valueOf(input) {
  const text = input.value.trim(), named = [...(input.list?.options ?? [])].find((own) => text && own.text.toLowerCase() === text.toLowerCase());
  return (input.type === "checkbox" ? input.checked : input.type === "number" && text ? Number(text) : (named?.value ?? text)) || null;
}

export function changedValues(container) {
  const changed = [...container.querySelectorAll("[data-was]")].filter((input) => String(valueOf(input)) !== input.dataset.was);
  return Object.fromEntries(changed.map((input) => [input.name, valueOf(input)]));
}

export const searchTime = () => field("Search for", { name: "seconds", options: [[10, "10 seconds"], [60, "1 minute"], [300, "5 minutes"]] });

/** A button that opens the browser's file chooser. */
export function fileButton(text, onFile, more = {}) {
  const input = h("input", { type: "file", hidden: true, "aria-label": more["aria-label"] ?? text, onchange: trying(async () => {
    const [file] = input.files;
    own.disabled = true;
    await onFile(file).finally(() => (own.disabled = false, input.value = ""));
  }) });
  const own = button(text, () => input.click(), more);
  return [own, input];
}

/** A file by its role. `onChange` gets an upload, or null if the file is taken away. */
export function fileField(role, fileName, onChange, { canGo = true } = {}) {
  const [label, help] = FILES[role], id = newId();
  const choose = fileButton(fileName ? "Replace" : "Choose a file", async (file) => onChange(await upload(file, role === "roads" ? "map" : "table")), { "data-key": `file ${role}`, "data-file": role });
  return h("div.field", { role: "group", "aria-labelledby": id }, h("span.label", { id }, label),
    h("div.buttons", fileName && name(fileName), choose, fileName && canGo && button("Take away", trying(() => onChange(null)))), h("small", help));
}
