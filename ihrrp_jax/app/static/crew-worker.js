// Lets the crew's page be opened without a signal. Browsers allow that only over HTTPS.

const PATIENCE_MS = 4000;

async function fileFor(request) {
  const cache = await caches.open("crew"), stored = await cache.match(request, { ignoreVary: true });
  const fresh = fetch(request).then((response) => {
    if (response.ok) cache.put(request, response.clone());
    return response.status < 500 ? response : stored ?? response; // A proxy answers for an app that is down.
  });
  if (!stored) return fresh;
  return Promise.race([fresh.catch(() => stored), new Promise((resolve) => setTimeout(resolve, PATIENCE_MS, stored))]);
}

addEventListener("fetch", (event) => {
  if (event.request.destination) event.respondWith(fileFor(event.request)); // The page keeps its data itself.
});
// What the page has loaded before this worker ran.
addEventListener("message", (event) => event.waitUntil(caches.open("crew").then((cache) => cache.addAll(event.data)).catch(() => {})));
addEventListener("install", () => skipWaiting());
