// A dialog that takes the focus, and gives it back.

import { byKey, fill, h, newId } from "./dom.js";

/** `show(title, ...content)` fills it. `closed` is a promise. */
export function dialog(kind) {
  const id = newId(), opener = document.activeElement?.dataset.key;
  const element = h("dialog", { class: kind, "aria-labelledby": id });
  element.addEventListener("close", () => {
    element.remove();
    if (document.activeElement === document.body) byKey(opener)?.focus();
  });
  const closed = new Promise((resolve) => element.addEventListener("close", resolve));
  return {
    closed,
    close: () => element.close(),
    show(title, ...content) {
      fill(element, h("h2", { id }, title), content);
      if (!element.open) document.body.appendChild(element).showModal();
      element.querySelector("[autofocus]")?.focus({ preventScroll: true });
      element.scrollTop = 0;
    },
  };
}
