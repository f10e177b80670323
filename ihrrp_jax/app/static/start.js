// The first screens: signing in, and choosing a project or a file.

import { get, post, upload } from "./api.js";
import { form, trying } from "./dialogs.js";
import { button, buttons, card, field, fill, h, hint, list, name } from "./dom.js";
import { fileButton } from "./setting-fields.js";
import { startDraft } from "./table.js";
import { size } from "./words.js";

const EXAMPLE = { sites: { id: "example", name: "example.csv" }, fleet: { id: "example-crews", name: "example-crews.csv" } };

export function signInScreen(hasPassword) {
  const password = field("Password", { name: "password", type: "password", required: true, autocomplete: "current-password" });
  const user = h("input", { type: "text", hidden: true, autocomplete: "username", value: "ihrrp" }); // For password managers.
  const content = hasPassword
    ? form([user, password], h("button.primary", "Sign in"), (values) => post("/session", values).then(() => location.reload()))
    : h("p", "Open the address that the app printed when it started. It is another each time. All that you accepted is saved.");
  return { title: "Sign in", element: h("div.page.narrow", h("div.title", h("h1", "Sign in")), h("section.card", content)), show: () => password.querySelector("input").focus() };
}

export function startScreen() {
  const element = h("div.page.narrow");
  const take = async (file) => startDraft(null, { sites: await upload(file, "table") });
  async function show() {
    const { projects, takes_more, most_bytes } = await get("/projects");
    const zone = h("section.card.drop", h("h2", "Drop your table of sites here"),
      h("p", "It needs a row for each site, with its address or its coordinates. How often each is visited can be a column too."),
      buttons(fileButton("Choose a file", take, { class: "primary" }), button("Take the example", () => startDraft(null, EXAMPLE))),
      hint(`Excel, CSV, OpenDocument, GeoJSON, KML, GPX or a zipped shapefile, of at most ${size(most_bytes.table)}.`));
    element.ondragover = () => zone.classList.add("target");
    element.ondragleave = () => zone.classList.remove("target");
    element.ondrop = trying(({ dataTransfer }) => element.ondragleave() || (takes_more && dataTransfer.files[0] && take(dataTransfer.files[0])));
    fill(element, h("div.title", h("h1", "Plan your rounds")), takes_more && zone,
      projects.length > 0 && card("Your projects", list(projects.map((own) => h("a", { href: `#/${own.key}/week` }, name(own.name))))));
  }
  return { title: "Projects", element, show };
}
