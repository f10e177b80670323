// Requests to the app, and the project that this tab shows.

import { size } from "./words.js";

/** An error that is meant for the user. */
export class Refusal extends Error {
  constructor(message, isOutdated = false) {
    super(message);
    this.isOutdated = isOutdated;
  }
}

/** It sends "signed-out", "changed" when the project has a new version or a new day, and "ticked". */
export const events = new EventTarget();

export const query = (given) => `?${new URLSearchParams(Object.entries(given).filter(([, value]) => value))}`;

async function request(method, path, body) {
  const isFile = body instanceof Blob;
  const content = body && { body: isFile ? body : JSON.stringify(body), headers: { "Content-Type": isFile ? "application/octet-stream" : "application/json" } };
  const response = await fetch(`/api${path}`, { method, ...content }).catch(() => null);
  document.getElementById("offline").hidden = Boolean(response);
  if (!response) throw new Refusal("The app does not answer. Is it still running?");
  if (response.ok) return response;
  if (response.status === 401 && path !== "/session") events.dispatchEvent(new Event("signed-out"));
  const { detail } = await response.json().catch(() => ({}));
  throw new Refusal(detail ?? "Something went wrong inside the app. Its terminal says what.", response.status === 409);
}

const json = (method) => async (path, body) => (await request(method, path, body)).json();
export const [get, post, drop] = ["GET", "POST", "DELETE"].map(json);

/** The result of a task. `onNews` gets each report of one that is still running. */
export async function outcome(task, onNews = () => {}) {
  while (task.state === "running") {
    onNews(task);
    task = await get(`/tasks/${task.id}?wait=0.4`);
  }
  if (task.state !== "done") throw new Refusal(task.error, task.state === "outdated");
  return task.result;
}

/** Send a "table" or a "map". Gives { id, name }. */
export async function upload(file, kind) {
  const most = (await get("/projects")).most_bytes[kind];
  if (file.size > most) throw new Refusal(`${file.name} is too large. A ${kind} may have at most ${size(most)}.`);
  return { ...(await post(`/uploads${query({ name: file.name, kind })}`, file)), name: file.name };
}

/** Have the browser save a file. A refusal is thrown, and not saved as the file. */
export async function download(path) {
  const response = await request("GET", path), href = URL.createObjectURL(await response.blob());
  const name = decodeURIComponent(response.headers.get("Content-Disposition").split("''")[1]);
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

let asked = 0, answered = 0; // A slow answer must not replace a newer one.

/** Its other fields are those of the server's overview. */
export const project = {
  key: null,
  path(rest = "") {
    return `/projects/${this.key}${rest}`;
  },
  link(...parts) {
    return `#/${[this.key, ...parts].map(encodeURIComponent).join("/")}`;
  },
  async open(key) {
    Object.assign(this, await get(`/projects/${encodeURIComponent(key)}`), { key });
  },
  async refresh() {
    const { key } = this, turn = ++asked, now = await get(this.path()), { version, last_tick, today } = this;
    if (key !== this.key || turn < answered) return;
    answered = turn;
    Object.assign(this, now);
    if (now.version !== version || now.today !== today) events.dispatchEvent(new Event("changed"));
    else if (now.last_tick !== last_tick) events.dispatchEvent(new Event("ticked"));
  },
};
