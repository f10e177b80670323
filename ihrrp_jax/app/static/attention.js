// What needs attention, above the week.

import { project } from "./api.js";
import { button, buttons, fill, h, hint, list, name, scroller } from "./dom.js";
import { proposeNow } from "./proposals.js";
import { startDraft } from "./table.js";
import { askLog, askMove } from "./visits.js";
import { counted, shortDate } from "./words.js";

const siteLink = (own) => h("a", { href: project.link("site", own.site) }, name(own.name));
const more = (count, shown) => count > shown && hint(`And ${count - shown} more.`);

function panels(found) {
  const { num_late, num_missed, num_left_out } = found;
  const replan = (text) => found.is_plan_behind && buttons(button(text, () => proposeNow({ kind: "replan" }), { class: "primary", "data-key": "plan again" }));
  const said = (own) => own.said && [" (", name(own.said), ")"];
  const missed = num_missed > 0 && [`${counted(num_missed, "visit")} missed`, "warn", [
    replan("Plan again"),
    list(found.missed.map((own) => [siteLink(own), `: not done on ${shortDate(own.date)}`, said(own), own.again ? `, comes again on ${shortDate(own.again)}` : ", and no further visit is planned",
      own.is_new && [" ", button("Move it", () => askMove(own))]])),
    more(num_missed, found.missed.length)]];
  const corrected = (isMade, title, why) => {
    const visits = found.corrected.filter((own) => own.is_made === isMade);
    return visits.length > 0 && [`${counted(visits.length, "visit")} ${title}`, "warn", [replan("Update the plan"), hint(why), list(visits.map((own) => [siteLink(own), `: ${shortDate(own.date)}`, said(own)]))]];
  };
  return [
    ...(found.is_plan_behind ? [missed,
      corrected(true, "done after all", "The plan did not count on these, so it may have visits that are not needed now."),
      corrected(false, "taken back", "The plan counts on these, but their ticks were taken back.")] : []),
    num_late > 0 && [`${counted(num_late, "site")} late`, "bad", [
      buttons(button("Look for room", () => proposeNow({ kind: "replan" })), button("Try one more crew", () => proposeNow({ kind: "crew" })), h("a.button", { href: project.link("what-if") }, "Other what-ifs")),
      found.planned_from && hint(`The plan had run out, so nothing was planned for some days before ${shortDate(found.planned_from)}. If visits were made then, give their log in the settings.`),
      found.late.map(({ reason, sites }) => [reason && h("h3", reason), list(sites.map((own) => [siteLink(own), own.text && `: ${own.text}`]))]),
      more(num_late, found.late.flatMap((group) => group.sites).length)]],
    !found.is_plan_behind && missed,
    found.unreported.length > 0 && [`${counted(found.unreported.length, "stop")} not ticked`, "plain", [
      hint("Their crews ticked other stops. These count as made unless you log otherwise."),
      list(found.unreported.map((own) => [siteLink(own), `: ${shortDate(own.date)} `, button("Log it", () => askLog(own))]))]],
    num_left_out > 0 && [`${counted(num_left_out, "row")} left out`, "warn", [
      buttons(button("Correct the table", () => startDraft(project.key))), list(found.left_out), more(num_left_out, found.left_out.length)]],
    found.caveats.length > 0 && [`${counted(found.caveats.length, "rule")} may not be kept`, "warn", list(found.caveats)],
    found.is_estimate && ["Times are estimated", "plain", h("p", "Travel times come from straight lines, so routes may overrun. ", h("a", { href: project.link("settings") }, "Add a map file"), " for real ones.")],
    found.notes.length > 0 && [counted(found.notes.length, "note"), "plain", list(found.notes)],
  ].filter(Boolean);
}

/** A row of buttons, one of which is open. At first that is the most urgent, if anything is wrong. */
export function attentionBar() {
  const element = h("section.attention", { "aria-label": "What needs attention" });
  let chosen;
  const topic = (title) => title.replace(/[\d,]+ |s\b/g, "");
  function show(found) {
    const all = panels(found);
    const open = chosen === undefined ? all.find(([, kind]) => kind !== "plain") : all.find(([title]) => topic(title) === chosen);
    const choose = (own) => () => {
      chosen = own === open ? null : topic(own[0]);
      element.querySelector(".scroller")?.scrollTo(0, 0);
      show(found);
    };
    const scrolled = element.querySelector(".scroller")?.scrollTop ?? 0;
    fill(element,
      buttons(!found.num_late && h("span.tag.good", "No site is late"),
        all.map((own) => button(own[0], choose(own), { class: own[1], "aria-expanded": String(own === open), "data-key": topic(own[0]) }))),
      open && scroller(open[0], open[2]));
    element.querySelector(".scroller")?.scrollTo(0, scrolled);
  }
  return { element, show };
}
