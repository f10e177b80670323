// From a table to a plan: for a new project, or for a newer table in an old one.

import { get, outcome, post, project, Refusal } from "./api.js";
import { run, trying } from "./dialogs.js";
import { button, card, field, fill, folded, h, hint, list, name } from "./dom.js";
import { mapFigure } from "./maps.js";
import { propose } from "./proposals.js";
import { fileField, searchTime, settingFields, valueOf } from "./setting-fields.js";
import { tableRows } from "./table-rows.js";
import { capital, counted, some } from "./words.js";

const USUAL = ["crews", "workdays", "day_start", "shift", "every", "service", "first_day", "holidays", "depot"];
const emptyDraft = (files = {}) => ({ files, settings: {}, columns: {}, corrections: [], placings: [], leftOut: [] });
// A draft outlasts a reload. It is saved in the project only when it is planned.
const stored = (key) => `draft ${key ?? "new"}`;

/** Go on with some uploads by their roles, for a project's key or for a new project. */
export function startDraft(key, files) {
  sessionStorage.setItem(stored(key), JSON.stringify(emptyDraft(files)));
  location.hash = key ? project.link("table") : "#/new";
}

function requestOf({ files, leftOut, settings, ...rest }) {
  return { ...rest, settings, files: Object.fromEntries(Object.entries(files).map(([role, file]) => [role, file?.id ?? null])) };
}

/** Reads a draft, again and again. `latest()` gives the newest result; older tasks are stopped. */
function checker(path, draft, onNews) {
  let turn = 0, running = null, result = null;
  async function read(own) {
    try {
      if (running) post(`/tasks/${running}/stop`).catch(() => {});
      const task = await post(path, requestOf(draft));
      running = task.state === "running" ? task.id : null;
      return await outcome(task, (news) => own === turn && onNews(news));
    } catch (error) {
      if (error instanceof Refusal) return { error: error.message, sheets: [] };
      throw error;
    }
  }
  return {
    start: () => (result = read(++turn)),
    async latest() {
      for (let awaited = null; awaited !== result; ) await (awaited = result);
      return result;
    },
  };
}

export function tableScreen(key) {
  const draft = JSON.parse(sessionStorage.getItem(stored(key))) ?? emptyDraft();
  const [rows, files, moreFiles, settings, notes] = Array.from({ length: 5 }, () => h("div.stack"));
  const status = h("p", { role: "status" }), seconds = !key && searchTime(), map = mapFigure("Map on which Enter puts the depot at the centre");
  const checks = checker(key ? project.path("/checks") : "/checks", draft, ({ fraction }) => fill(status, `Reading … ${fraction > 0 ? `${Math.round(100 * fraction)}%` : ""}`));
  let names = {}, filling = null, drawn = null, seen = project.version, isGone = false, isOwnTable = key && !draft.files.sites && !draft.corrections.length;

  async function onChange({ isRead = false } = {}) {
    sessionStorage.setItem(stored(key), JSON.stringify(draft));
    if (!isRead) checks.start(), fill(status, "Reading …");
    const check = await checks.latest();
    if (isOwnTable) draft.leftOut = check.bad_lines ?? []; // Those are left out already.
    isOwnTable = false;
    if (!isGone) showCheck(check);
  }
  function set(setting, value) {
    draft.settings[setting] = value;
    if (["sheet", "encoding"].includes(setting)) Object.assign(draft, emptyDraft(draft.files), { settings: draft.settings });
    onChange();
  }
  async function setShown(headers) {
    set("show", headers.join(", ") || null);
    await filling; // The table may be shown before the settings are.
    settings.querySelector("[name=show]").value = draft.settings.show ?? "";
  }
  const openLines = (check) => check.bad_lines?.filter((line) => !draft.leftOut.includes(line)) ?? [];

  function showCheck(check) {
    const sheets = check.sheets.length > 1 && field("Sheet", { "data-key": "sheet", value: draft.settings.sheet ?? "", onchange: ({ target }) => set("sheet", target.value || null), options: [["", "The first with sites"], ...check.sheets.map((own) => [own, own])] });
    const take = (role) => (file) => {
      if (file || key) draft.files[role] = file;
      else delete draft.files[role];
      return onChange();
    };
    const fileFields = (roles) => h("div.fields.roomy", roles.map((role) => fileField(role, role in draft.files ? draft.files[role]?.name : names[role], take(role))));
    // Addresses are of no use without a map, so it is asked for at once.
    const needsMap = check.error && !draft.files.roads && !names.roads && check.columns?.some(({ role }) => ["address", "street"].includes(role));
    fill(rows, check.form && hint(name(check.name), `: ${check.form}`), sheets && h("div.fields", sheets), check.error && h("p.notice.bad.error", { role: "alert" }, capital(check.error)), needsMap && fileFields(["roads"]), check.rows && tableRows(check, draft, onChange, setShown));
    fill(files, fileFields(needsMap ? ["fleet"] : ["roads", "fleet"]), check.crews_from && hint(`${some(check.crews, 8)}: from ${check.crews_from}. The fields above fill its empty cells.`));
    fill(moreFiles, fileFields(key ? ["matrix"] : ["matrix", "visits", "current", "keep"]));
    const notices = (isCaveat) => check.notices?.filter((own) => own.is_caveat === isCaveat).map((own) => own.text) ?? [];
    fill(notes, notices(true).length > 0 && h("div.notice.warn", h("h3", "Rules that the plan may not keep"), list(notices(true))), notices(false).length > 0 && h("div.notice.plain", list(notices(false))),
      check.num_sites > 0 && hint(check.for_crews.length ? ["Crews get these columns and no others: ", name(check.for_crews.join(", ")), "."] : "Crews get no address, phone or notes from this table."),
      check.used?.length > 0 && folded("Where each value comes from", false, h("dl", check.used.map(([role, source]) => [h("dt", capital(role)), h("dd", source)]))));
    const numOpen = openLines(check).length, numLeftOut = (check.bad_lines?.length ?? 0) - numOpen;
    fill(status, check.error ? h("span.bad", capital(check.error)) : numOpen ? h("span.bad", `${counted(numOpen, "row")} to correct or leave out.`)
      : `${counted(check.num_sites, "site")} and ${counted(check.crews.length, "crew")}${numLeftOut ? `; ${counted(numLeftOut, "row")} left out` : ""}.`);
    if (drawn === check || (drawn && !check.num_sites && drawn.num_sites)) return; // A bad setting leaves the map.
    drawn = check;
    const more = `${check.depot?.is_guessed ? "No depot is given, so it is at the centre. " : ""}A click puts the depot there.`;
    map.draw(check.ground ?? { map: null }, { more, onPoint: (point) => set("depot", (settings.querySelector("[name=depot]").value = point.join(", "))) });
  }

  async function plan() {
    const check = await checks.latest(), body = requestOf(draft);
    if (check.error || openLines(check).length) throw new Refusal(check.error ?? "Some rows cannot be used. Correct them, or leave them out.");
    if (check.bad_lines.length) body.settings = { ...body.settings, skip_bad_rows: true };
    const done = key
      ? await propose({ kind: "update", ...body }, seen).finally(async () => (seen = await project.refresh().then(() => project.version)))
      : await run("Planning", "/projects", { ...body, seconds: Number(seconds.querySelector("select").value) }, { hasBest: true }).then((own) => own && post(`/tasks/${own.id}/accept`));
    if (!done || done === "compared") return;
    sessionStorage.removeItem(stored(key));
    location.replace(`#/${key ?? done.key}/week`);
  }
  function discard() {
    sessionStorage.removeItem(stored(key));
    location.hash = key ? project.link("settings") : "#/projects";
  }

  return {
    title: "The table",
    isForm: true,
    element: h("div.page", h("div.title", h("h1", key ? "The table of sites" : "A new project")), card("How the table is read", rows, notes),
      h("div.halves", card("Crews, days and travel", settings), map.figure),
      h("div.footer", status, seconds, button(key ? "See what it does" : "Plan", trying(plan), { class: "primary" }), button("Cancel", discard))),
    remove() {
      isGone = true;
      map.remove();
    },
    async show() {
      if (!key && !draft.files.sites) return location.replace("#/projects");
      const own = key ? await get(project.path("/settings")) : { values: {}, files: {} }, values = { ...own.values, ...draft.settings };
      const fields = (isUsual) => settingFields(values, (each) => USUAL.includes(each.name) === isUsual && each.name !== "sheet" && !(key && each.is_only_at_first));
      const rank = (each) => USUAL.indexOf(each.querySelector("[name]").name);
      names = own.files;
      settings.onchange = ({ target }) => "was" in target.dataset && set(target.name, valueOf(target));
      const reading = onChange();
      filling = fields(true).then(async (usual) => fill(settings, h("div.fields", usual.sort((a, b) => rank(a) - rank(b))), files, folded("More settings", false, h("div.fields", await fields(false)), moreFiles)));
      await Promise.all([filling, reading]);
    },
  };
}
