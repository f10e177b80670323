// Dialogs: for a form, for progress, and for an error.

import { Refusal, drop, outcome, post, project } from "./api.js";
import { button, buttons, h } from "./dom.js";
import { dialog } from "./modal.js";

const STAGES = { read: "Reading the tables", formulate: "Working out travel times", solve: "Looking for good rounds", date: "Putting them on dates", explain: "Checking the plan" };
const FORM_PATIENCE_MS = 400;

export function closeDialogs() {
  for (const element of document.querySelectorAll("dialog")) element.close();
}

export function showError(error) {
  if (!(error instanceof Refusal)) throw error;
  const box = dialog();
  box.show("That was not done", h("p.error", error.message), buttons(button("Close", box.close, { autofocus: true })));
}

/** A handler that shows its refusals, and ignores a second click while it works. */
export function trying(work) {
  let isBusy = false;
  return async (...given) => {
    if (isBusy) return;
    isBusy = true;
    try {
      await work(...given);
    } catch (error) {
      showError(error);
    } finally {
      isBusy = false;
    }
  };
}

/** Run a task, with its progress if it takes a while. Gives { id, ...result }, or null if it is cancelled. */
export async function run(title, path, body, { hasBest = false } = {}) {
  const task = await post(path, body);
  if (task.state !== "running") return { id: task.id, ...(await outcome(task)) };
  const box = dialog(), stage = h("p", { role: "status" }), notice = h("p.hint"), bar = h("progress", { "aria-label": title });
  let isOver = false, isCancelled = false;
  const stop = button("Stop, and take the best so far", () => {
    stop.disabled = true;
    post(`/tasks/${task.id}/stop`).catch(() => {});
  });
  box.show(title, stage, bar, notice, buttons(hasBest && stop, button("Cancel", box.close)));
  box.closed.then(() => {
    isCancelled = !isOver;
    if (isCancelled) post(`/tasks/${task.id}/stop`).catch(() => {});
  });
  try {
    const result = await outcome(task, (news) => {
      stage.textContent = `${STAGES[news.stage] ?? "Working"} …`;
      notice.textContent = news.notice;
      if (news.fraction > 0) bar.value = news.fraction;
      else bar.removeAttribute("value");
    });
    if (isCancelled) await drop(`/tasks/${task.id}`);
    return isCancelled ? null : { id: task.id, ...result };
  } catch (error) {
    if (isCancelled) return null;
    throw error;
  } finally {
    isOver = true;
    box.close();
  }
}

/** A form that keeps what was typed if it is refused. `submit` gets its values, and the version that was seen. */
export function form(content, actions, submit) {
  const error = h("p.error", { role: "alert" });
  let version = project.version, isBusy = false;
  async function onsubmit(event) {
    event.preventDefault();
    if (isBusy) return;
    isBusy = true;
    error.textContent = "";
    const waiting = setTimeout(() => element.setAttribute("aria-busy", "true"), FORM_PATIENCE_MS);
    try {
      await submit(Object.fromEntries(new FormData(element, event.submitter)), version);
    } catch (refusal) {
      if (!(refusal instanceof Refusal)) throw refusal;
      if (refusal.isOutdated) version = await project.refresh().then(() => project.version);
      error.textContent = refusal.message;
      error.scrollIntoView({ block: "nearest" });
    } finally {
      isBusy = false;
      clearTimeout(waiting);
      element.removeAttribute("aria-busy");
    }
  }
  const element = h("form", { onsubmit }, content, error, buttons(actions));
  return element;
}

/** The same in a dialog, which closes if `submit` gives true. */
export function ask(title, content, submit, { verb = "See what it does", kind, box = dialog(kind) } = {}) {
  const actions = [h("button.primary", verb), button("Cancel", box.close)];
  box.show(title, form(content, actions, async (...given) => (await submit(...given)) && box.close()));
  return box;
}
