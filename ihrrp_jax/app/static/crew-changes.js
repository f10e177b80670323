// What the office has changed in a route since this phone has shown it.

import { keep, kept } from "./crew-phone.js";

const stopsOf = (lines) => lines.filter((line) => line.step === "site");
const told = ({ address, phone, notes, others, where, load }) => JSON.stringify([address, phone, notes, others, where, load]);
const course = (lines) => JSON.stringify(lines.map((line) => [line.site, line.start, line.step === "site" && told(line)]));

/** The route counts as seen as it is now. `names` keeps every stop that it has had, since one may be done already. */
export function acknowledge(day) {
  const seen = Object.entries(kept("seen") ?? {}).filter(([date]) => date >= kept("sheet").days[0].date);
  keep("seen", { ...Object.fromEntries(seen), [day.date]: { lines: day.lines, names: namesEver(day) } });
}

/** By site. */
export function namesEver(day) {
  return { ...kept("seen")?.[day.date]?.names, ...Object.fromEntries(stopsOf(day.lines).map((stop) => [stop.site, stop.name])) };
}

/** Null, or the stops that are `added` and `gone`, and for each other stop what is different. */
export function changesIn(day) {
  const seen = kept("seen")?.[day.date];
  if (!seen) acknowledge(day);
  if (!seen || course(seen.lines) === course(day.lines)) return null;
  keep("seen", { ...kept("seen"), [day.date]: { ...seen, names: namesEver(day) } });
  const [before, now] = [seen.lines, day.lines].map((lines) => new Map(stopsOf(lines).map((stop) => [stop.site, stop])));
  const lacking = (stops, other) => [...stops.values()].filter((stop) => !other.has(stop.site));
  const shared = [...now.values()].filter((stop) => before.has(stop.site));
  const oldOrder = [...before.keys()].filter((site) => now.has(site));
  return {
    added: lacking(now, before),
    gone: lacking(before, now),
    isReordered: shared.some((stop, i) => stop.site !== oldOrder[i]),
    oldStarts: new Map(shared.map((stop) => [stop.site, before.get(stop.site).start]).filter(([site, start]) => start !== now.get(site).start)),
    retold: shared.filter((stop) => told(stop) !== told(before.get(stop.site))),
  };
}
