// Dates are texts such as "2030-01-07", and are reckoned in UTC, where every day has 24 hours.

const DAY_MS = 86400000;
const WEEKDAYS = "Sun Mon Tue Wed Thu Fri Sat".split(" "), MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");

export const addDays = (day, count) => new Date(Date.parse(day) + count * DAY_MS).toISOString().slice(0, 10);
export const weekday = (day) => WEEKDAYS[new Date(day).getUTCDay()];
export const dayAndMonth = (day) => `${new Date(day).getUTCDate()} ${MONTHS[new Date(day).getUTCMonth()]}`;
export const shortDate = (day) => `${weekday(day)} ${dayAndMonth(day)}`;
export const longDate = (day) => `${shortDate(day)} ${day.slice(0, 4)}`;
export const dateSpan = (first, last) => (first === last ? longDate(first) : `${shortDate(first)} to ${longDate(last)}`);
export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const some = (texts, most) => texts.slice(0, most).join(", ") + (texts.length > most ? ` and ${texts.length - most} more` : "");
export const size = (bytes) => (bytes < 2 ** 30 ? `${bytes / 2 ** 20}\u00a0MB` : `${bytes / 2 ** 30} GB`);
export const clock = (minutes) => new Date(minutes * 60000).toISOString().slice(11, 16);
export const REASONS = ["Closed", "No access", "Out of time", "Cancelled by the customer"];
