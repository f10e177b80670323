// The grid of days.
const dayGrid = byId("days");
const dayCells = [...dayGrid.querySelectorAll(".day")];
const dayTotals = dayCells.map((cell) => cell.querySelector("small").textContent);

/** What a day holds for the chosen crew. */
function dayLabel(day) {
  if (view.crew === null || !routesOn(day).length) return dayTotals[cellOf(day)];
  const count = routesOn(day, view.crew)[0]?.nodes.length;
  return count ? `${count} stop${count === 1 ? "" : "s"}` : "free";
}

function showCalendar() {
  const start = shownDay - cellOf(shownDay), first = start ? firstRepeated : 0, now = today(view.crew);
  dayCells.forEach((cell, d) => {
    cell.hidden = d < first;
    const day = start + d, date = dateOf(day), time = cell.querySelector("time"), label = dayLabel(day);
    time.dateTime = date.toISOString().slice(0, 10);
    time.firstChild.data = `${date.getUTCDate()} `;
    time.lastChild.textContent = plan.months[date.getUTCMonth()];
    cell.querySelector("small").textContent = label;
    cell.classList.toggle("off", !routesOn(day, view.crew).length);
    cell.classList.toggle("today", day === now);
    cell.href = addressOf({ day });
    cell.setAttribute("aria-label", `${dateText(day)}, ${label}`);
    cell.tabIndex = day === shownDay ? 0 : -1;
    if (day === shownDay) cell.setAttribute("aria-current", "date");
    else cell.removeAttribute("aria-current");
  });
  // A cycle that is not whole weeks begins on another weekday each time.
  for (const blank of dayGrid.querySelectorAll(":scope > span:not(.weekday)")) blank.remove();
  dayCells[first].style.gridColumnStart = weekdayOf(start + first) + 1;
  byId("cycle-title").textContent = `${dateText(start + first).slice(4)} to ${dateText(start + plan.numDays - 1).slice(4)}`;
  byId("previous-cycle").disabled = start === 0 && shownDay < plan.cycleDays;
  scrollGrid();
}

function scrollGrid() {
  const cell = dayCells[cellOf(shownDay)], top = cell.offsetTop - dayGrid.scrollTop;
  if (top < cell.offsetHeight / 2 || top + 1.5 * cell.offsetHeight > dayGrid.clientHeight) {
    dayGrid.scrollTop = cell.offsetTop - dayGrid.clientHeight / 2;
  }
}

redraw(showCalendar, () => [shownDay, view.crew, today(view.crew)]);
dayGrid.onkeydown = (event) => {
  const step = { ArrowLeft: -1, ArrowRight: 1, ArrowUp: -7, ArrowDown: 7 }[event.key];
  if (!step || event.altKey || event.metaKey) return;
  event.preventDefault();
  goToDay(shownDay + step, { isSlight: true });
  dayCells[cellOf(shownDay)].focus();
};
byId("previous-cycle").onclick = () => goToDay(shownDay - plan.cycleDays);
byId("next-cycle").onclick = () => goToDay(shownDay + plan.cycleDays);
// On a phone the day's stops come first.
byId("calendar").open = !matchMedia("(max-width: 40rem)").matches;
byId("calendar").ontoggle = scrollGrid;
