// A change is worked out, shown with its cost, accepted, and ends with whom to tell.

import { drop, post, project } from "./api.js";
import { run, trying } from "./dialogs.js";
import { button, buttons, folded, h, hint, list, name, scroller, table } from "./dom.js";
import { dialog } from "./modal.js";
import { counted, dateSpan, longDate, shortDate, some } from "./words.js";

const MOST_DATES = 6, FEW_LINES = 8;
const crewLine = (crew, most = Infinity) => `${crew.name}: ${some(crew.dates.map(shortDate), most)}`;
const shortList = (label, lines) => (lines.length > FEW_LINES ? scroller(label, list(lines)) : list(lines));
const inFull = ({ crews, visits }) => [...crews.map((crew) => crewLine(crew)), ...visits];

export function whomToTell(tell) {
  const { heading, groups, crews, visits } = tell;
  if (!heading && !crews.length) return h("p", "Nobody needs to be told.");
  const isShortened = visits.length > groups.flatMap((group) => group.lines).length || crews.some((crew) => crew.dates.length > MOST_DATES);
  const all = isShortened && folded("Every date", false);
  if (all) all.addEventListener("toggle", () => all.append(list(inFull(tell))), { once: true });
  return [
    crews.length > 0 && [h("h3", `${counted(crews.length, "crew")} with new routes`), list(crews.map((crew) => crewLine(crew, MOST_DATES)))],
    heading && [h("h3", heading), groups.map(({ lead, lines }) => [hint(lead), list(lines)])],
    all,
  ];
}

export function showTelling(title, text, tell, box = dialog()) {
  const lines = [text, ...inFull(tell)];
  const copy = button("Copy the list", () => navigator.clipboard.writeText(lines.join("\n")).then(() => (copy.textContent = "Copied"), () => {}));
  box.show(title, h("p", text), whomToTell(tell), buttons(button("Done", box.close, { class: "primary", autofocus: true }), lines.length > 1 && navigator.clipboard && copy));
}

/** Figures side by side. Each column is [heading, figures]. */
export function comparison(columns, ...moreRows) {
  const rowsOf = (part, suffix) => {
    const values = columns.map(([, figures]) => new Map(figures[part])), labels = new Set(values.flatMap((own) => [...own.keys()]));
    const cell = (own, label) => h("span", { class: own.get(label) !== values[0].get(label) && "differs" }, own.get(label) ?? "–");
    return [...labels].map((label) => [[name(label), suffix], ...values.map((own) => cell(own, label))]);
  };
  const { first_day, last_day } = columns.at(-1)[1];
  return table([dateSpan(first_day, last_day), ...columns.map(([heading]) => heading)], [...rowsOf("totals", ""), ...rowsOf("hours", ", hours"), ...moreRows], "figures");
}

function details({ lateness, tell, ...proposal }) {
  const siteLine = (site) => `${site.site}: ${site.kind}${site.detail && `, ${site.detail}`}`;
  const [gone, others] = [true, false].map((isGone) => proposal.sites.filter((site) => (site.kind === "gone") === isGone));
  const isLasting = Math.round(proposal.driving_minutes) !== 0 && tell.crews.flatMap((crew) => crew.dates).length > 2;
  const told = [tell.crews.length > 0 && counted(tell.crews.length, "crew"), tell.heading?.replace(" to be told", "")].filter(Boolean);
  return [
    h("p.lead", proposal.text),
    proposal.was_stopped && hint("The search was stopped. This is its best so far."),
    proposal.broken_rules.length > 0 && h("div.notice.bad", h("h3", "It breaks a rule"), list(proposal.broken_rules)),
    gone.length > 0 && h("div.notice.warn", h("h3", `${counted(gone.length, "site")} will get no more visits`), shortList("Sites that go", gone.map((site) => site.site))),
    h("p.cost", proposal.driving, isLasting && h("small", ` That is over all routes up to ${longDate(proposal.after.last_day)}.`)),
    lateness.new.length ? h("div.notice.bad", h("h3", lateness.heading), shortList("Late sites", lateness.new)) : h("p.good", lateness.heading),
    lateness.still && h("p.warn", lateness.still),
    lateness.cured && h("p.good", lateness.cured),
    proposal.notices.length > 0 && h("div.notice.warn", list(proposal.notices)),
    others.length > 0 && folded(`${counted(others.length, "site")} new or changed`, others.length <= FEW_LINES, list(others.map(siteLine))),
    told.length ? folded(`To be told: ${told.join(" and ")}`, false, whomToTell(tell)) : hint("Nobody needs to be told."),
    folded("Before and after", false, comparison([["Before", proposal.before], ["After", proposal.after]])),
  ];
}

/** Show a proposal. Gives "saved", "compared", or nothing. */
export function review(proposal, { isCompared = false } = {}) {
  const box = dialog(), path = `/tasks/${proposal.id}`, insist = proposal.broken_rules.length > 0;
  let isDecided = false;
  if (proposal.asked.change.kind === "replan" && !proposal.tell.crews.length && !project.is_plan_behind) {
    box.show("No room was found", h("p", "Moving visits would not make the sites less late. A visit that is overdue already stays late. For others, try more crews or longer shifts."), buttons(button("Close", box.close, { autofocus: true })));
    return drop(path).then(() => box.closed).then(() => null);
  }
  return new Promise((resolve, reject) => {
    const deciding = (work) => async () => {
      if (isDecided) return;
      isDecided = true;
      await work().catch((error) => {
        box.close();
        reject(error);
      });
    };
    const accept = deciding(async () => {
      await post(`${path}/accept`, { insist });
      await project.refresh().catch(() => {}); // So the screen behind is never the old one for long.
      showTelling("Saved. Whom to tell", proposal.text, proposal.tell, box);
      await box.closed;
      resolve("saved");
    });
    const compare = deciding(async () => {
      await post(`${path}/compare`);
      box.close();
      resolve("compared");
      location.hash = project.link("what-if");
    });
    box.show("Make this change?", details(proposal), buttons(
      button(insist ? "Accept all the same" : "Accept", accept, { class: insist ? "danger" : "primary", autofocus: !insist }),
      button("Cancel", box.close, { autofocus: insist }),
      !isCompared && button("Keep as a what-if", compare, { class: "aside" })));
    box.closed.then(() => {
      if (isDecided) return;
      if (!isCompared) drop(path).catch(() => {});
      resolve();
    });
  });
}

/** Work a change out. Gives its proposal, or null if that is cancelled. */
export function workOut(change, version, seconds) {
  return run("Working it out", project.path("/changes"), { change, version, seconds }, { hasBest: change.kind === "fresh" });
}

export async function propose(change, version = project.version, seconds = null) {
  const proposal = await workOut(change, version, seconds);
  return proposal && review(proposal);
}

/** The same without a form behind it. */
export const proposeNow = trying((change, version) => propose(change, version).finally(() => project.refresh()));

/** Plan the weeks that the project lacks, up to a date. */
export async function extend(until = null) {
  const tell = await run("Planning the coming weeks", project.path("/weeks"), { until });
  if (tell?.heading) showTelling("Saved. Whom to tell", "The new weeks have changed some visits.", tell);
  await project.refresh();
}
