const plan = JSON.parse(document.getElementById("plan-data").textContent);
const byId = (id) => document.getElementById(id);

const MAP_MARGIN = 34; // Sizes are in pixels.
const MARKER_RADIUS = 9;
const DOT_RADIUS = 3.5;
const MOST_MARKERS = 120; // More numbers than this hide the routes.
const MANY_SITES = 500;
const ZOOM_STEP = 1.6;
const PAN_STEP = 60;
const HOME_OUTLINE = "m0 -12l11 10h-3v11h-16v-11h-3z";
const TIP_OUTLINE = "m0 11l11 -18h-22z";

const placesOf = ({ from, nodes, to }) => [from, ...nodes, to];

/** The view that shows these nodes: its centre in map steps, and its pixels per step. */
function fittedView(nodes, size) {
  const all = plan.map.points.filter(Boolean);
  const chosen = nodes.map((node) => plan.map.points[node]).filter(Boolean);
  const points = new Set(chosen.map(String)).size > 1 ? chosen : all;
  const [[left, right], [top, bottom]] = [0, 1].map((axis) => {
    const values = points.map((point) => point[axis]);
    return [Math.min(...values), Math.max(...values)];
  });
  const scale = Math.min(
    Math.max(size.width - 2 * MAP_MARGIN, 1) / (right - left || 1),
    Math.max(size.height - 2 * MAP_MARGIN, 1) / (bottom - top || 1),
  );
  return { x: (left + right) / 2, y: (top + bottom) / 2, scale };
}

function addShape(parent, tag, attributes, text) {
  const shape = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) shape.setAttribute(name, value);
  if (text !== undefined) shape.textContent = text;
  return parent.appendChild(shape);
}

/** Draw routes, each { from, nodes, to, style }, over all sites. Returns where a node is in the picture. */
function drawMap(svg, routes, view, size) {
  const place = (node) => {
    const point = plan.map.points[node];
    return point && [
      (point[0] - view.x) * view.scale + size.width / 2,
      (point[1] - view.y) * view.scale + size.height / 2,
    ];
  };
  const isInSight = (at) => at && at[0] > 0 && at[1] > 0 && at[0] < size.width && at[1] < size.height;
  const through = (nodes) => nodes.map(place).filter(Boolean).map((at, i) => (i ? "L" : "M") + at).join("");
  svg.replaceChildren();
  svg.setAttribute("viewBox", `0 0 ${size.width} ${size.height}`);

  const width = plan.names.length > MANY_SITES ? DOT_RADIUS : 2 * DOT_RADIUS;
  for (const [style, nodes] of [["others", [...plan.names.keys()]], ["troubled", plan.troubled]]) {
    const dots = nodes.map(place).filter(isInSight).map((at) => `M${at}h.01`);
    addShape(svg, "path", { class: style, "stroke-width": width, d: dots.join("") });
  }
  for (const { from, nodes, to, style } of routes) {
    const commute = through([from, nodes[0]]) + through([nodes[nodes.length - 1], to]);
    addShape(svg, "path", { class: `line commute ${style}`, d: commute });
    addShape(svg, "path", { class: `line ${style}`, d: through(nodes) });
  }
  const stops = routes.flatMap(({ nodes, style }) =>
    nodes.map((node, i) => ({ node, style, number: i + 1, at: place(node) })));
  drawStops(svg, stops.filter((stop) => isInSight(stop.at) && !plan.tips.includes(stop.node)));
  for (const [style, nodes, outline] of [["tip", plan.tips, TIP_OUTLINE], ["home", plan.bases, HOME_OUTLINE]]) {
    for (const node of nodes.filter(place)) {
      addShape(addShape(svg, "path", { class: style, d: `M${place(node)}${outline}` }), "title", {}, plan.names[node]);
    }
  }
  if (plan.map.kmPerStep) drawScale(svg, plan.map.kmPerStep / view.scale, size);
  return place;
}

/** A stop gets its number if that would cover no other; else it is a dot until one zooms in. */
function drawStops(svg, stops) {
  const numbered = [];
  const isClear = ({ at }) =>
    numbered.every((other) => Math.hypot(at[0] - other.at[0], at[1] - other.at[1]) > 1.7 * MARKER_RADIUS);
  const dots = [];
  for (const stop of stops) (stops.length <= MOST_MARKERS && isClear(stop) ? numbered : dots).push(stop);
  for (const stop of [...dots, ...numbered]) {
    const hasNumber = numbered.includes(stop);
    const group = addShape(svg, "g", { class: `stop ${stop.style}`, "data-node": stop.node, transform: `translate(${stop.at})` });
    addShape(group, "circle", { r: hasNumber ? MARKER_RADIUS : DOT_RADIUS });
    if (hasNumber) addShape(group, "text", {}, stop.number);
  }
}

function drawScale(svg, kmPerPixel, size) {
  const longest = (kmPerPixel * size.width) / 5;
  const power = 10 ** Math.floor(Math.log10(longest));
  const km = power * [5, 2, 1].find((factor) => factor === 1 || factor * power <= longest);
  const length = km / kmPerPixel;
  const text = km >= 1 ? `${km} km` : `${Number((km * 1000).toPrecision(1))} m`;
  addShape(svg, "path", { class: "scale", d: `M12 ${size.height - 15}v5h${length}v-5` });
  addShape(svg, "text", { class: "label", x: 18 + length, y: size.height - 9 }, text);
}

/** The map on the screen, which can be moved and zoomed. `onPick` gets a stop that is clicked. */
function liveMap(svg, onPick) {
  let routes = [], view, place, marked = null, grip = null;
  const size = () => ({ width: svg.clientWidth, height: svg.clientHeight });

  function mark(node) {
    marked = node;
    for (const old of svg.querySelectorAll(".mark")) old.remove();
    const at = node !== null && place?.(node);
    if (!at) return;
    const isRight = at[0] > size().width / 2;
    const x = at[0] + (isRight ? -2 : 2) * MARKER_RADIUS;
    addShape(svg, "circle", { class: "mark ring", cx: at[0], cy: at[1], r: MARKER_RADIUS + 3 });
    addShape(svg, "text", { class: "mark label", x, y: at[1] + 4, "text-anchor": isRight ? "end" : "start" }, plan.names[node]);
  }
  function draw() {
    place = drawMap(svg, routes, view, size());
    mark(marked);
  }
  function fit() {
    if (!svg.clientWidth) return; // It is hidden while printing.
    view = fittedView(routes.flatMap(placesOf), size());
    svg.classList.remove("zoomed");
    draw();
  }
  function move(dx, dy) {
    view = { ...view, x: view.x + dx / view.scale, y: view.y + dy / view.scale };
    draw();
  }
  /** Zoom about a point, given in pixels from the centre. */
  function zoom(factor, dx = 0, dy = 0) {
    view = { x: view.x + dx / view.scale, y: view.y + dy / view.scale, scale: view.scale * factor };
    svg.classList.add("zoomed");
    move(-dx, -dy);
  }
  function zoomAtPointer(event, factor) {
    const box = svg.getBoundingClientRect();
    event.preventDefault();
    zoom(factor, event.clientX - box.left - box.width / 2, event.clientY - box.top - box.height / 2);
  }
  const stopUnder = (event) => Number(event.target.closest(".stop")?.dataset.node ?? NaN);

  const keys = {
    ArrowLeft: () => move(-PAN_STEP, 0),
    ArrowRight: () => move(PAN_STEP, 0),
    ArrowUp: () => move(0, -PAN_STEP),
    ArrowDown: () => move(0, PAN_STEP),
    "+": () => zoom(ZOOM_STEP),
    "-": () => zoom(1 / ZOOM_STEP),
  };
  byId("zoom-in").onclick = keys["+"];
  byId("zoom-out").onclick = keys["-"];
  byId("zoom-fit").onclick = fit;
  svg.onkeydown = (event) => {
    if (!keys[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    keys[event.key]();
  };
  svg.ondblclick = (event) => zoomAtPointer(event, ZOOM_STEP);
  // A plain wheel scrolls the page. A pinch on a touchpad arrives as the wheel with Ctrl.
  svg.onwheel = (event) => {
    if (event.ctrlKey) zoomAtPointer(event, Math.min(ZOOM_STEP, Math.max(1 / ZOOM_STEP, 0.99 ** event.deltaY)));
  };
  svg.onpointerdown = (event) => {
    if (stopUnder(event) >= 0) return onPick(stopUnder(event));
    grip = event;
    svg.setPointerCapture(event.pointerId);
  };
  svg.onpointermove = (event) => {
    if (grip?.pointerId === event.pointerId) {
      move(grip.clientX - event.clientX, grip.clientY - event.clientY);
      grip = event;
    } else if (stopUnder(event) >= 0) mark(stopUnder(event));
  };
  svg.onpointerup = svg.onpointercancel = () => { grip = null; };
  new ResizeObserver(fit).observe(svg);

  return {
    mark,
    show(shown) {
      routes = shown;
      marked = null;
      fit();
    },
  };
}
