// A table as it was understood: a role for each column, and its bad rows where they can be put right.

import { button, buttons, field, h, hint, name, scroller, tag } from "./dom.js";
import { askPosition } from "./maps.js";
import { capital, counted } from "./words.js";

const ROLE_NAMES = { id: "Number", lat: "Latitude", lon: "Longitude", every: "Visit every", service: "Time on site", position: "Both coordinates", late: "Late fee", kind: "Kind of row", fill: "Load a day", size: "Most load", needs: "Skills needed", show: "Shown to crews" };
const roleName = (role) => ROLE_NAMES[role] ?? capital(role);

/** What a setting calls a column: its header, unless that would be unclear. */
function nameOf({ columns }, c) {
  const { header } = columns[c];
  return header && columns.filter((own) => own.header === header).length === 1 ? header : String(c + 1);
}

function roleChoice(check, draft, c, onChange, setShown) {
  const { header, role, why } = check.columns[c], called = nameOf(check, c);
  const forced = Object.keys(draft.columns).find((own) => draft.columns[own] === called), now = forced ?? role ?? "";
  const roles = [...new Set([...check.roles, "show", now])].filter(Boolean).sort((a, b) => roleName(a).localeCompare(roleName(b)));
  function onchange({ target }) {
    if (check.roles.includes(now)) draft.columns[now] = "";
    if (check.roles.includes(target.value)) draft.columns[target.value] = called;
    if (![now, target.value].includes("show")) return onChange();
    check.columns[c].is_chosen = target.value === "show";
    setShown(check.columns.flatMap((own, i) => (own.is_chosen ? [nameOf(check, i)] : [])));
  }
  const title = header || `Column ${c + 1}`;
  return h("th", { scope: "col", class: !now && "unused" }, name(title),
    h("select", { "aria-label": `What ${title} holds`, "data-key": `role ${c}`, value: now, onchange }, h("option", { value: "" }, "Not used"), roles.map((own) => h("option", { value: own }, roleName(own)))),
    why && h("small", capital(why)));
}

function rowsOf(check, draft, row, onChange) {
  const { line, fault, match } = row, isLeftOut = draft.leftOut.includes(line), place = `${check.noun} ${line}`;
  const isPlaced = draft.placings.some((own) => own.line === line), isCorrected = isPlaced || draft.corrections.some((own) => own.line === line);
  function correct(column, text) {
    draft.corrections = [...draft.corrections.filter((own) => own.line !== line || own.column !== column), { line, column, text }];
    onChange();
  }
  function put(position) {
    draft.placings = [...draft.placings.filter((own) => own.line !== line), { line, position }];
    onChange();
    return true;
  }
  function leaveOut({ target }) {
    draft.leftOut = [...draft.leftOut.filter((own) => own !== line), ...(target.checked ? [line] : [])];
    onChange({ isRead: true });
  }
  const input = (text, c) => h("input", { type: "text", value: text, "aria-label": `${check.columns[c].header || `Column ${c + 1}`}, ${place}`, "data-key": `cell ${line} ${c}`, onchange: ({ target }) => correct(c, target.value) });
  const position = draft.placings.find((own) => own.line === line)?.position ?? match?.position, kind = fault ? (isLeftOut ? "left-out" : "faulty") : isCorrected && "mended";
  const onMap = button("Place on the map", () => askPosition(["Where is ", name(row.name), "?"], check.ground, { position, note: match?.doubt }, put), { "data-key": `place ${line}` });
  const found = match?.position && tag(`${match.is_sure ? "found" : "guess"}: ${match.precision}`, match.is_sure ? "good" : "warn");
  return [
    h("tr", { class: kind }, h("th", { scope: "row" }, line, " ", found), row.cells.map((text, c) => h("td", kind ? input(text, c) : name(text)))),
    kind && h("tr", { class: kind }, h("td", { colspan: row.cells.length + 1 }, h("div.remedy",
      fault ? h("p", fault) : h("p.good", isPlaced ? "Placed on the map." : "Corrected."),
      buttons(onMap, fault && field("Leave it out", { type: "checkbox", checked: isLeftOut, onchange: leaveOut, "data-key": `leave ${line}` }))))),
  ];
}

/** `onChange` is called once the draft is altered; with `isRead`, the table need not be read again. `setShown` gets the further columns for crews. */
export function tableRows(check, draft, onChange, setShown) {
  const open = check.bad_lines.filter((line) => !draft.leftOut.includes(line)), numShown = check.rows.filter((row) => row.fault).length;
  const { sure = 0, unsure = 0, missing = 0 } = check.addresses;
  function leaveAllOut() {
    draft.leftOut = check.bad_lines;
    onChange({ isRead: true });
  }
  return [
    sure + unsure + missing > 0 && h("p", "Addresses: ", sure > 0 && tag(`${sure} found`, "good"), " ", unsure > 0 && tag(`${unsure} unsure`, "warn"), " ", missing > 0 && tag(`${missing} not found`, "bad")),
    open.length > 0 && h("div.notice.bad.inline", h("p", `${counted(open.length, "row")} cannot be used. Correct each in its place, or leave it out.`), button("Leave them all out", leaveAllOut)),
    check.bad_lines.length > numShown && hint(`The first ${numShown} bad rows are shown. Others follow as these are corrected.`),
    scroller("The table", h("table.sheet", h("thead", h("tr", h("th", { scope: "col" }, capital(check.noun)), check.columns.map((_, c) => roleChoice(check, draft, c, onChange, setShown)))),
      h("tbody", check.rows.map((row) => rowsOf(check, draft, row, onChange))))),
  ];
}
