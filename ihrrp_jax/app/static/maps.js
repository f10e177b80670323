// The app's maps, drawn by the code of the written page.

import { get, project, Refusal } from "./api.js";
import { ask } from "./dialogs.js";
import { button, field, h, hint } from "./dom.js";

let cached = {};

/** The open project's places and streets. */
export function ground() {
  const key = `${project.key} ${project.version}`;
  if (cached.key !== key) cached = { key, data: get(project.path("/map")) };
  cached.data.catch(() => (cached = {}));
  return cached.data;
}

/** A figure. Once it is in the page, `draw` gives it a map and returns that. */
export function mapFigure(label, ...tools) {
  const element = h("div.live-map", { role: "application", "aria-label": `${label}. Arrow keys move it; plus and minus zoom.` }), caption = h("span");
  const zoom = h("div.zoom", [["+", "Zoom in"], ["−", "Zoom out"], ["Fit", "Fit the map"]].map(([text, own]) => button(text, null, { "aria-label": own })));
  const figure = h("figure.map", element, h("figcaption", tools, caption, zoom));
  let live = null;
  return {
    figure,
    remove() {
      live?.remove();
      live = null;
    },
    draw(data, { onPick = () => {}, onPoint, more = "" } = {}) {
      this.remove();
      figure.hidden = !data.map;
      caption.textContent = `${more} ${data.caption}`;
      element.classList.toggle("pointing", Boolean(onPoint));
      if (!data.map || !figure.isConnected) return null;
      live = mapsOf({ troubled: [], ...data }).liveMap(element, onPick, onPoint);
      live.show([]);
      return live;
    },
  };
}

export function pairIn(text) {
  const numbers = /^\s*(-?\d+(?:\.\d+)?)\s*[,; ]\s*(-?\d+(?:\.\d+)?)\s*$/.exec(text);
  return numbers && [Number(numbers[1]), Number(numbers[2])];
}

/** Ask where something is. `use` gets the position, the version and any `more` values, and gives true to close. */
export function askPosition(title, data, { position, note, more }, use) {
  const map = mapFigure("Map on which Enter takes the centre");
  const typed = field(data.map?.isOnEarth === false ? "x, y as in the table" : "Latitude, longitude", { name: "position", required: true, value: position?.join(", "), help: "Click the map, or type it." });
  const box = ask(title, [note && hint(note), map.figure, h("div.fields.roomy", typed, more)], (values, version) => {
    if (!pairIn(values.position)) throw new Refusal("Give two numbers, such as 48.137, 11.575.");
    return use(pairIn(values.position), version, values);
  }, { verb: "Put it here", kind: "wide" });
  const live = map.draw(data, {
    onPoint(point) {
      typed.querySelector("input").value = point.join(", ");
      live.point(point, "Here", { stays: true });
    },
  });
  if (position) live?.point(position, "Here");
  box.closed.then(() => map.remove());
}
