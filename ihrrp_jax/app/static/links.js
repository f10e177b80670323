// A crew's links: its sheet for the phone, and its calendar.

import { drop, get, post, project, query } from "./api.js";
import { trying } from "./dialogs.js";
import { button, buttons, field, h, hint, name } from "./dom.js";
import { dialog } from "./modal.js";

const REACH = {
  machine: h("p.notice.warn", "No phone can open this yet, because the app listens on this computer only. The manual's page “The crew's day” says how to start it for phones."),
  http: hint("It opens only where the app can be reached, such as in your own network. Ticks that are made on the road wait until the phone is back."),
};

function copyable(label, value, help) {
  const own = field(label, { value, help, readonly: true, onfocus: (event) => event.target.select() });
  const copy = button("Copy", () => navigator.clipboard.writeText(value).then(() => (copy.textContent = "Copied"), () => {}), { "aria-label": `Copy: ${label}` });
  return h("div.inline.copyable", own, navigator.clipboard && copy);
}

export const showLinks = trying(async (crew) => {
  const box = dialog(), title = ["Links for ", name(crew)], close = () => button("Close", box.close);
  const action = (text, work, kind) => button(text, trying(async () => show(await work())), { class: kind });
  function confirm(found) {
    box.show(title, h("p", "Revoke both links? The crew's phones and calendars then get nothing more. What they have reported stays in the log."),
      buttons(action("Revoke", () => drop(project.path(`/links${query({ crew })}`)), "danger"), button("Cancel", () => show(found), { autofocus: true })));
  }
  function show(found) {
    if (!Object.hasOwn(found.links, crew)) {
      return box.show(title, h("p", "This crew has no link. Whoever has one sees the crew's routes on a phone, and can tick its stops off."),
        buttons(action("Make a link", () => post(project.path("/links"), { crew }), "primary"), close()));
    }
    const { sheet, feed } = found.links[crew];
    box.show(title, REACH[found.reach],
      h("img.code", { src: `/api${project.path("/links/code.svg")}${query({ crew, of: sheet.slice(-4) })}`, alt: "The link to the sheet as a QR code", width: 220, height: 220 }),
      copyable("Sheet", sheet, "Give it only to this crew. It needs no password."),
      copyable("Calendar", feed, "Subscribe to it in a calendar. It can only read."),
      buttons(button("Close", box.close, { autofocus: true }), h("a.button", { href: sheet, target: "_blank" }, "Open the sheet"), button("Revoke…", () => confirm(found), { class: "aside" })));
  }
  show(await get(project.path("/links")));
});
