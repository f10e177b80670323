// What the written page and the crew's sheet both ask of a phone: its clock and its map.
const DAY_MS = 86400000;
const OVERRUN_MINUTES = 120;

/** A link that starts navigation to "lat,lon". An iPhone does not know geo:, which lets an Android use any map. */
function navigationLink(where) {
  if (/Android/.test(navigator.userAgent)) return `geo:${where}?q=${where}`;
  if (/iPhone|iPad|Macintosh/.test(navigator.userAgent)) return `https://maps.apple.com/?daddr=${where}`;
  return `https://www.google.com/maps/dir/?api=1&destination=${where}`;
}

/** The device's date, such as "2030-01-07", and the minutes since its midnight. */
function localClock() {
  const now = new Date(), date = new Date(Date.UTC(now.getFullYear(), now.getMonth(), now.getDate()));
  return { date: date.toISOString().slice(0, 10), minutes: 60 * now.getHours() + now.getMinutes() };
}

/** Whether yesterday's shift is still under way. Its `end` and today's `start`, if any, count from their own midnights. */
const isStillYesterday = (minutes, end, start = Infinity) => end > 1380 && minutes + 1440 < end + OVERRUN_MINUTES * (minutes < start);
