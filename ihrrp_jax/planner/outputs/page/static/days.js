// The plan's days and what happens on them. A day counts from the first, on through later cycles.
// A crew is its number in the fleet, or null for all.
const plan = JSON.parse(document.getElementById("plan-data").textContent);
const DAY_MINUTES = 1440;

// Dates are reckoned in UTC, where every day has 24 hours.
const dateOf = (day) => new Date(Date.parse(plan.firstDay) + day * DAY_MS);
const weekdayOf = (day) => (dateOf(day).getUTCDay() + 6) % 7;
// The grid holds the plan's own days. After them, if it has no end, its last cycle repeats.
const firstRepeated = plan.numDays - plan.cycleDays;
const cellOf = (day) => (day < plan.numDays ? day : firstRepeated + ((day - firstRepeated) % plan.cycleDays));
const isInPlan = (day) => day >= 0 && (day < plan.numDays || plan.cycleDays > 0);

function dateText(day) {
  const date = dateOf(day);
  return `${plan.weekdays[weekdayOf(day)]} ${date.getUTCDate()} ${plan.months[date.getUTCMonth()]} ${date.getUTCFullYear()}`;
}

function clockText(minutes) {
  const days = Math.floor(minutes / DAY_MINUTES);
  return new Date(minutes * 60000).toISOString().slice(11, 16) + (days ? ` +${days}` : "");
}

/** Each is { crew, from, to, start, end, nodes, times }. */
function routesOn(day, crew = null) {
  const routes = isInPlan(day) ? plan.routes[plan.sheetOf[cellOf(day)]] : [];
  return routes.filter((route) => crew === null || route.crew === crew);
}

/** The nearest day with routes after (step 1) or before (step -1) this one, if there is one. */
function dayWithRoutes(from, step, crew) {
  for (let day = from + step; isInPlan(day) && Math.abs(day - from) <= plan.numDays; day += step) {
    if (routesOn(day, crew).length) return day;
  }
  return null;
}

const calendarDay = () => (Date.parse(localClock().date) - dateOf(0)) / DAY_MS;

/** The working day, which after midnight may still be that of the night shift. */
function today(crew) {
  const day = calendarDay();
  const end = Math.max(...routesOn(day - 1, crew).map((route) => route.end));
  const start = Math.min(...routesOn(day, crew).map((route) => route.start));
  return isStillYesterday(localClock().minutes, end, start) ? day - 1 : day;
}

/** Today, or else the plan's nearest day with routes. */
function openingDay(crew) {
  const day = today(crew);
  if (isInPlan(day)) return day;
  return (day < 0 ? dayWithRoutes(-1, 1, crew) : dayWithRoutes(plan.numDays, -1, crew)) ?? 0;
}

const callsBySheet = [];
function callsOn(day) {
  const calls = ({ crew, nodes, times }) => nodes.map((node, i) => [node, { crew, time: times[i] }]);
  return (callsBySheet[plan.sheetOf[cellOf(day)]] ??= new Map(routesOn(day).flatMap(calls)));
}

/** What gives a site's next visits as of now, each { day, crew, time }. */
function visitsToCome() {
  const now = calendarDay(), todays = plan.crews.map((_, crew) => today(crew));
  return (node, most) => {
    const visits = [], first = Math.max(now - 1, 0);
    for (let day = first, last = first; isInPlan(day) && visits.length < most && day - last <= plan.numDays; day++) {
      const call = callsOn(day).get(node);
      if (!call || (day < todays[call.crew] && call.time < DAY_MINUTES)) continue;
      visits.push({ day, ...call });
      last = day;
    }
    return visits;
  };
}
