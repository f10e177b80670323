// Follows the page's own links and its address, and shows the first view.

/** Go to a part of the page. A site's row must be there, whatever was searched for. */
function goToPart(id, options) {
  const site = /^site-(\d+)$/.exec(id)?.[1];
  go(site ? { site: Number(site), find: "" } : {}, options);
  byId(id)?.scrollIntoView({ block: site ? "center" : "start" });
  byId(id)?.setAttribute("tabindex", -1);
  byId(id)?.focus({ preventScroll: true });
}

function showAddress() {
  const given = viewIn(location.hash);
  show({ ...PLAIN_VIEW, crew: ownCrew(), ...given });
  if (!given && location.hash) goToPart(location.hash.slice(1), { isSlight: true });
}

/** Most browsers hide a scroll bar at rest, so a box itself says where it has more. */
function showScrolling(box) {
  function update() {
    box.classList.toggle("more-above", box.scrollTop > 2);
    box.classList.toggle("more-below", box.scrollTop + box.clientHeight < box.scrollHeight - 2);
  }
  box.onscroll = update;
  addEventListener("view", update);
  new ResizeObserver(update).observe(box);
}

document.addEventListener("click", (event) => {
  const address = event.target.closest("a[href^='#']")?.getAttribute("href");
  if (!address || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  const given = viewIn(address);
  if (!given) return goToPart(address.slice(1));
  go(given);
  revealDay();
});
addEventListener("popstate", showAddress);
// A phone keeps a page open for days.
document.addEventListener("visibilitychange", () => document.hidden || show(view));
document.querySelectorAll(".scrolls").forEach(showScrolling);
showAddress();
if (view.site !== null && performance.getEntriesByType("navigation")[0]?.type === "navigate") revealDay();
