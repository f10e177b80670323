// Dragging with a mouse, a pen or a finger. A finger drags by the grip, and scrolls elsewhere.

import { h } from "./dom.js";

const LEAST_PIXELS = 6, EDGE_PIXELS = 36, SCROLL_PIXELS = 9;

function scrollNearEdges(x, y) {
  const box = document.elementFromPoint(x, y)?.closest(".scroller");
  const own = box && [box, box.getBoundingClientRect()], page = [window, { top: 0, bottom: innerHeight }];
  for (const [scrolled, { top, bottom }] of [own, page].filter(Boolean)) {
    scrolled.scrollBy(0, SCROLL_PIXELS * ((y > bottom - EDGE_PIXELS) - (y < top + EDGE_PIXELS)));
  }
}

/** Follow a press. `onDrop` gets the element that matches `targets` on which it ends. */
export function drag(press, label, targets, onDrop) {
  if (press.button || (press.pointerType === "touch" && !press.target.closest(".grip"))) return;
  const ghost = h("div.ghost", label), ending = new AbortController(), { signal } = ending;
  let at = press, target = null;

  function follow() {
    target?.classList.remove("target");
    target = document.elementFromPoint(at.clientX, at.clientY)?.closest(targets);
    target?.classList.add("target");
    ghost.style.translate = `${at.clientX + 12}px ${at.clientY + 8}px`;
  }
  function scroll() {
    if (signal.aborted) return;
    scrollNearEdges(at.clientX, at.clientY);
    follow();
    requestAnimationFrame(scroll);
  }
  function end(isDropped) {
    ending.abort();
    if (!ghost.isConnected) return;
    ghost.remove();
    document.body.classList.remove("dragging");
    target?.classList.remove("target");
    // The release would also count as a click on the stop.
    const swallow = (event) => event.stopPropagation();
    addEventListener("click", swallow, { capture: true });
    setTimeout(() => removeEventListener("click", swallow, { capture: true }));
    if (isDropped && target) onDrop(target);
  }
  addEventListener("pointermove", (event) => {
    at = event;
    if (ghost.isConnected) return follow();
    if (Math.hypot(at.clientX - press.clientX, at.clientY - press.clientY) < LEAST_PIXELS) return;
    document.body.append(ghost);
    document.body.classList.add("dragging");
    scroll();
  }, { signal });
  addEventListener("pointerup", () => end(true), { signal });
  addEventListener("pointercancel", () => end(false), { signal });
  addEventListener("keydown", (event) => event.key === "Escape" && end(false), { signal });
}
