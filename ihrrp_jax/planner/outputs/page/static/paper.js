// Cuts the routes that are shown into pages. Browsers that do so themselves differ in whether they
// repeat a heading or count pages, and none fits a map into the room that is left.
// Sizes are in pixels. The page is what both A4 and US Letter leave, less some slack.
const PAPER = { width: 700, height: 945, leastMap: 120, goodMap: 170, mostMap: 380 };
const TYPE_SIZES = ["10pt", "9pt", "8.5pt", "8pt"];
const STOPS_ON_ONE_PAGE = 20; // So many go without a map rather than on to a second page.
const paper = byId("paper");
const paperMaps = [];

/** The height of the map, once the page has the largest type that leaves room for one. */
function fitType(page, route) {
  let room;
  for (const size of TYPE_SIZES) {
    page.style.fontSize = size;
    room = PAPER.height - page.offsetHeight;
    if (room >= (maps ? PAPER.goodMap : 0)) break;
  }
  if (room >= (maps ? PAPER.leastMap : 0)) return Math.min(room, PAPER.mostMap);
  if (room >= 0 && route.nodes.length <= STOPS_ON_ONE_PAGE) return 0;
  page.style.fontSize = TYPE_SIZES[1];
  return PAPER.mostMap;
}

/** A route's pages, of which the first has its map. */
function printRoute(section) {
  const route = styled(routesOn(shownDay, Number(section.dataset.crew))[0]);
  const pages = [paper.appendChild(section.cloneNode(true))], [first] = pages;
  for (const row of first.querySelectorAll("tr[data-position]")) {
    if (!row.querySelector(".address")) row.cells[2].append(" ", element("small", { textContent: row.dataset.position.replace(",", ", ") }));
  }
  const frame = first.querySelector(".paper-map"), height = fitType(first, route);
  if (!height) frame?.remove();
  const blank = first.cloneNode(true);
  blank.querySelector(".paper-map")?.remove();
  blank.querySelector("tbody").replaceChildren();
  if (frame && height) paperMaps.push(maps.paperMap(frame, route, { width: PAPER.width, height }));
  for (const page of pages) {
    const foot = page.getBoundingClientRect().top + PAPER.height;
    const rest = [...page.querySelector("tbody").rows].slice(1).filter((row) => row.getBoundingClientRect().bottom > foot + 1);
    if (!rest.length) break;
    pages.push(paper.appendChild(blank.cloneNode(true)));
    paper.lastChild.querySelector("tbody").append(...rest);
  }
  pages.forEach((page, i) => { page.querySelector("h3").dataset.page = `Page ${i + 1} of ${pages.length}`; });
}

function fillPaper() {
  if (paper.children.length) return;
  paper.classList.add("measured");
  const routes = sheet.querySelectorAll(".route");
  routes.forEach(printRoute);
  if (!routes.length) paper.append(...sheet.cloneNode(true).children);
  paper.classList.remove("measured");
}

function clearPaper() {
  for (const drawn of paperMaps.splice(0)) drawn.remove();
  paper.replaceChildren();
}

redraw(clearPaper, () => [shownDay, view.crew]);
byId("print").onclick = () => print();
// Some browsers tell of printing in only one of these ways.
addEventListener("beforeprint", fillPaper);
matchMedia("print").onchange = ({ matches }) => matches && fillPaper();
