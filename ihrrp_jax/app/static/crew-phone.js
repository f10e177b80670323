// What the phone keeps, and its exchange with the office. A tick stays here until the office has it.

const PATH = location.pathname, TICK = `tick ${PATH.split("/")[2]} `, PATIENCE_MS = 20000, MOST_TICKS = 200;

function storage() {
  try {
    return localStorage ?? {};
  } catch {
    return {};
  }
}
const store = storage(), read = (key) => JSON.parse(store[key] ?? "null");
export const keepsTicks = store instanceof Storage;

/** The phone's own record under this link. */
export const kept = (name) => read(`${name} ${PATH}`);
export const keep = (name, value) => (store[`${name} ${PATH}`] = JSON.stringify(value));

/** "loading", "online", "offline" or "revoked". */
export let signal = "loading";

/** Those of this project, oldest first. Each is an item, so tabs lose none. */
export const allTicks = () => Object.keys(store).filter((key) => key.startsWith(TICK)).map(read).filter(Boolean).sort((a, b) => a.turn - b.turn);
/** They go by the crew, so a new link sends those of an old one. */
export const ticks = () => allTicks().filter((tick) => tick.crew === kept("crew"));
const put = (tick) => (store[TICK + tick.sent.id] = JSON.stringify(tick));
export const forget = (tick) => delete store[TICK + tick.sent.id];

/** `said` has the fields of a tick but for its id. */
export function addTick(name, said) {
  const id = Array.from(crypto.getRandomValues(new Uint32Array(4)), (part) => part.toString(16).padStart(8, "0")).join("");
  put({ crew: kept("crew"), name, turn: 1 + Math.max(0, ...ticks().map((tick) => tick.turn)), sent: { id, ...said } });
}

async function ask(path, sent) {
  const patience = new AbortController(), post = sent && { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(sent) };
  setTimeout(() => patience.abort(), PATIENCE_MS);
  const response = await fetch(PATH + path, { ...post, signal: patience.signal });
  const body = await response.json(); // A proxy's or a hotspot's own page is none.
  if (!response.ok) throw Object.assign(new Error(), { isRevoked: response.status === 404 && "detail" in body });
  return body;
}

/** Gives whether further ticks should be sent at once. */
async function exchangeOnce() {
  const waiting = () => ticks().filter((tick) => !tick.refused), batch = waiting().slice(0, MOST_TICKS);
  const { stored, refused, reports, edition } = await ask("/ticks", { ticks: batch.map((tick) => tick.sent) });
  keep("reports", reports);
  for (const tick of batch) {
    if (stored.includes(tick.sent.id)) forget(tick);
    else if (refused[tick.sent.id]) put({ ...tick, refused: refused[tick.sent.id] });
  }
  const sheet = edition === kept("sheet")?.edition ? kept("sheet") : await ask("/sheet");
  // Time zones differ by a day at most. Beyond that the office's date counts.
  const lead = Date.parse(localClock().date) - Date.parse(sheet.today);
  keep("sheet", { ...sheet, lead: Math.abs(lead) > DAY_MS ? lead : 0 });
  keep("crew", sheet.crew);
  keep("heard", localClock());
  const asked = new Set(batch.map((tick) => tick.sent.id));
  return batch.length < MOST_TICKS ? waiting().some((tick) => !asked.has(tick.sent.id)) : stored.length > 0;
}

let running = null;

/** Send what waits, and fetch the sheet. */
export function exchange() {
  return (running ??= (async () => {
    try {
      while (await exchangeOnce());
      signal = "online";
    } catch (error) {
      signal = error.isRevoked ? "revoked" : "offline";
      if (error.isRevoked) for (const name of ["sheet", "reports", "seen", "heard"]) delete store[`${name} ${PATH}`];
    }
    running = null;
  })());
}

export async function keepPageForOffline() {
  await navigator.serviceWorker?.register("/static/crew-worker.js", { scope: "/crew/" });
  const files = [...document.head.querySelectorAll("[href], [src]")].map((own) => own.href ?? own.src);
  (await navigator.serviceWorker?.ready)?.active.postMessage([location.origin + PATH, ...files]);
}
