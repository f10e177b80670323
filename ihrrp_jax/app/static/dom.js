// Elements are made here and nowhere else, so users' text can only ever become text.

const present = (children) => children.flat(Infinity).filter((child) => child || child === 0);

/** h("button.primary", { onclick }, "Text"). Attributes and children that are false are left out. */
export function h(selector, ...rest) {
  const [tag, ...classes] = selector.split("."), element = document.createElement(tag);
  const { class: more, value, vars = {}, ...attributes } = rest[0]?.constructor === Object ? rest.shift() : {};
  for (const name of [...classes, more].filter(Boolean)) element.classList.add(name);
  for (const [name, own] of Object.entries(vars)) element.style.setProperty(`--${name}`, own);
  for (const [name, own] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), own);
    else if (own !== false && own != null) element.setAttribute(name, own === true ? "" : own);
  }
  element.append(...present(rest));
  if (value != null) element.value = value;
  return element;
}

export const byKey = (key) => key && document.querySelector(`[data-key="${CSS.escape(key)}"]`);

/** New content. What had the focus keeps it, and what was being typed, if it has a data-key. */
export function fill(container, ...children) {
  const old = container.contains(document.activeElement) ? document.activeElement : null;
  const isTyping = old?.type === "text", caret = isTyping && [old.selectionStart, old.selectionEnd];
  container.replaceChildren(...present(children));
  const again = byKey(old?.dataset.key);
  again?.focus({ preventScroll: true });
  if (again && isTyping) Object.assign(again, { value: old.value }).setSelectionRange(...caret);
}

export const name = (text) => h("bdi", text);
export const button = (text, onclick, more = {}) => h("button", { type: "button", onclick, ...more }, text);
export const tag = (text, kind = "plain") => h("span.tag", { class: kind }, text);
export const card = (title, ...children) => h("section.card", h("h2", title), children);
export const buttons = (...children) => h("div.buttons", children);
export const hint = (...children) => h("p.hint", children);
export const list = (lines) => lines.length > 0 && h("ul.lines", lines.map((line) => h("li", line)));
export const scroller = (label, ...children) => h("div.scroller", { tabindex: 0, role: "group", "aria-label": label }, children);
export const folded = (summary, isOpen, ...children) => h("details", { open: isOpen }, h("summary", summary), children);

/** The first cell of each row is its heading. An empty header is for a column of buttons. */
export function table(headers, rows, kind) {
  const head = headers.map((text) => (text ? h("th", { scope: "col" }, text) : h("td")));
  const row = ([first, ...cells]) => h("tr", h("th", { scope: "row" }, first), cells.map((cell) => h("td", cell)));
  return h("table", { class: kind }, h("thead", h("tr", head)), h("tbody", rows.map(row)));
}

let lastId = 0;
export const newId = () => `id-${++lastId}`;

/** A labelled input, or with `options` as [value, text] a choice. */
export function field(label, { help, options, suggestions = [], ...attributes }) {
  const id = newId(), listId = suggestions.length > 0 && newId();
  const own = { id, "aria-describedby": help && `${id}-help`, ...attributes };
  const option = ([value, text]) => h("option", { value }, text);
  const input = options ? h("select", own, options.map(option)) : h("input", { type: "text", autocomplete: "off", list: listId, ...own });
  const parts = [h("label", { for: id }, label), input];
  return h("div.field", { class: own.type === "checkbox" && "switch" }, own.type === "checkbox" ? parts.reverse() : parts,
    listId && h("datalist", { id: listId }, suggestions.map(option)), help && h("small", { id: `${id}-help` }, help));
}
