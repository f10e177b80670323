// A project's files and settings.

import { get, project } from "./api.js";
import { form } from "./dialogs.js";
import { button, buttons, card, fill, folded, h } from "./dom.js";
import { propose } from "./proposals.js";
import { changedValues, fileField, settingFields } from "./setting-fields.js";
import { startDraft } from "./table.js";

const OPEN_TOPICS = ["Crews", "Dates and earlier plans"];

export function settingsScreen() {
  const files = h("div"), typed = h("div");
  async function show() {
    const { values, files: names } = await get(project.path("/settings"));
    const take = (role) => (file) => (role === "sites" ? startDraft(project.key, { sites: file }) : propose({ kind: "update", files: { [role]: file?.id ?? null } }));
    fill(files, card("Files", h("div.fields.roomy", ["sites", "fleet", "roads", "matrix", "visits"].map((role) => fileField(role, names[role], take(role), { canGo: role !== "sites" }))),
      buttons(button("Columns, bad rows and the depot", () => startDraft(project.key)))));
    if (Object.keys(changedValues(typed)).length) return; // What is being typed stays.
    const topics = new Map();
    for (const own of await settingFields(values, (setting) => !setting.is_only_at_first)) topics.set(own.topic, [...(topics.get(own.topic) ?? []), own]);
    const groups = [...topics].map(([topic, fields]) => folded(topic.replace(" and earlier plans", ""), OPEN_TOPICS.includes(topic), h("div.fields.roomy", fields)));
    fill(typed, card("Settings", form(groups, h("button.primary", { "data-key": "save" }, "See what it does"), async (_, seen) => {
      if ((await propose({ kind: "update", settings: changedValues(typed) }, seen)) !== "saved") return;
      fill(typed);
      await show();
    })));
  }
  return { title: "Settings", show, element: h("div.page", h("div.title", h("h1", "Settings")), files, typed) };
}
