// The maps of the written page and of the app.
const MAP_MARGIN = 30; // Sizes are in pixels.
const PAPER_MARGIN = 14;
const MARKER_RADIUS = 9;
const DOT_RADIUS = 3.5;
const MOST_MARKERS = 120; // More numbers than this hide the routes.
const ROOM_PER_MARKER = 1500; // With less of the map's area for each, the numbers of several routes are not spread.
const MARKER_GAP = 2 * MARKER_RADIUS + 2;
const FARTHEST_MARKER = 10 * MARKER_GAP;
const FEW_STOPS = 12;
const MANY_SITES = 500;
const ZOOM_STEP = 0.75;
const CLOSEST_FIT = 17;
const WATER = "#c9e0f1";
const AREA = { stroke: false, fillColor: WATER, fillOpacity: 1, fillRule: "nonzero" };
// `from` is the zoom at which a kind appears, and `weight` its width when zoomed in.
const STREET_LOOKS = {
  sea: AREA,
  lake: AREA,
  river: { color: WATER, weight: 2.5 },
  path: { color: "#e2e5e9", weight: 1.5, from: 14 },
  street: { color: "#d2d7de", weight: 3.5, from: 10 },
  "main road": { color: "#bcc3cd", weight: 5 },
};

/** The nearest point to `at` with room for a marker, on the side where it has most. */
function freePointNear(at, taken, size) {
  const inside = L.bounds([MARKER_RADIUS, MARKER_RADIUS], size.subtract([MARKER_RADIUS, MARKER_RADIUS]));
  for (let reach = MARKER_GAP + MARKER_RADIUS / 2; reach <= FARTHEST_MARKER; reach += MARKER_RADIUS) {
    const count = Math.ceil((2 * Math.PI * reach) / MARKER_RADIUS);
    let best = null, most = MARKER_GAP - 0.01;
    for (let i = 0; i < count; i++) {
      const angle = (2 * Math.PI * i) / count, point = at.add([reach * Math.cos(angle), reach * Math.sin(angle)]);
      const room = Math.min(...taken.map((other) => point.distanceTo(other)));
      if (room > most && inside.contains(point)) [best, most] = [point, room];
    }
    if (best) return best;
  }
  return null;
}

/** What draws maps of { map, names, troubled, bases, tips }. Any `hidden` places get no dot. */
function mapsOf(plan) {
  const latLngOf = (north, east) => L.latLng(north / plan.map.stepsPerDegree, east / plan.map.stepsPerDegree);
  const places = plan.map.points.map((point) => point && latLngOf(...point));
  // A position is a latitude and a longitude, or x and y on a plane.
  const { isOnEarth, origin, scale: unit } = plan.map, northFirst = (pair) => (isOnEarth ? pair : [pair[1], pair[0]]);
  const wrapped = (east) => (isOnEarth ? L.Util.wrapNum(east, [-180, 180], true) : east);
  const positionOf = ({ lat, lng }) => northFirst([origin[0] + unit * lat, wrapped(origin[1] + unit * lng)]).map((x) => +x.toFixed(6));
  function latLngAt(position) {
    const [north, east] = northFirst(position);
    return L.latLng((north - origin[0]) / unit, wrapped(east - origin[1]) / unit);
  }
  const placesOf = ({ from, nodes, to }) => [from, ...nodes, to];

  function lineOf(differences) {
    const line = [];
    for (let i = 0, north = 0, east = 0; i < differences.length; i += 2) {
      line.push(latLngOf((north += differences[i]), (east += differences[i + 1])));
    }
    return line;
  }
  const streets = plan.map.streets.map(([kind, lines]) => [STREET_LOOKS[kind], lines.map(lineOf)]);

  /** A route's legs, and the steps from each road to its stop. Without roads a leg is straight. */
  function linesOf(route) {
    const nodes = placesOf(route), legs = [], steps = [];
    for (let i = 1; i < nodes.length; i++) {
      const course = plan.map.legs[`${nodes[i - 1]} ${nodes[i]}`];
      legs.push(course ? lineOf(course) : [places[nodes[i - 1]], places[nodes[i]]].filter(Boolean));
      if (course) steps.push([legs[i - 1][legs[i - 1].length - 1], places[nodes[i]]]);
    }
    return { legs, steps };
  }

  /** A Leaflet map with the streets and a dot for each site. */
  function baseMap(element, options) {
    const bare = { zoomControl: false, attributionControl: false, zoomSnap: 0, maxZoom: isOnEarth ? 20 : 24 };
    const map = L.map(element, { ...bare, ...options });
    const ground = { renderer: options.ground, interactive: false };
    const layers = streets.map(([look, lines]) => [look, (look === AREA ? L.polygon : L.polyline)(look.from ? [] : lines, { ...ground, ...look })]);
    const radius = plan.names.length > MANY_SITES ? DOT_RADIUS / 2 : DOT_RADIUS, troubled = new Set(plan.troubled), hidden = new Set(plan.hidden);
    const dots = L.featureGroup(places.flatMap((place, node) => {
      const fillColor = troubled.has(node) ? "#e8776e" : streets.length ? "#a3acb9" : "#c2c9d3";
      return place && !hidden.has(node) ? L.circleMarker(place, { ...ground, radius, stroke: false, fillColor, fillOpacity: 1 }) : [];
    }));
    map.once("load", () => [...layers.map(([, layer]) => layer), dots].forEach((layer) => layer.addTo(map)));
    map.on("zoomend load", () => {
      const zoom = map.getZoom(), scale = Math.min(Math.max(2 ** ((zoom - 16) / 1.6), 0.25), 2);
      layers.forEach(([look, layer], i) => {
        if (look === AREA) return;
        const isShown = zoom >= (look.from ?? 0);
        if (isShown === layer.isEmpty()) layer.setLatLngs(isShown ? streets[i][1] : []);
        layer.setStyle({ weight: look.weight * scale });
      });
    });
    if (isOnEarth) L.control.scale({ imperial: false }).addTo(map);
    return map;
  }

  function fitTo(map, routes, margin = MAP_MARGIN) {
    const chosen = routes.flatMap((route) => [...linesOf(route).legs.flat(), ...placesOf(route).map((node) => places[node])]);
    const bounds = L.latLngBounds(chosen.filter(Boolean));
    const isSpread = bounds.isValid() && !bounds.getNorthWest().equals(bounds.getSouthEast());
    const maxZoom = isOnEarth ? CLOSEST_FIT : 20;
    const all = places.some(Boolean) ? places.filter(Boolean) : streets.flatMap(([, lines]) => lines.flat());
    map.fitBounds(isSpread ? bounds : L.latLngBounds(all.length ? all : [[0, 0]]), { padding: [margin, margin], maxZoom, animate: false });
  }

  /** A marker whose content is text, never markup. */
  function badge(node, className, text, radius, place = places[node]) {
    const html = Object.assign(document.createElement("span"), { textContent: text });
    html.dataset.node = node;
    const icon = L.divIcon({ html, className, iconSize: [2 * radius, 2 * radius] });
    return L.marker(place, { icon, keyboard: false, title: plan.names[node], zIndexOffset: 1000 * radius, node });
  }

  /** The lines of routes, each { from, nodes, to, style }, with the bases and tips. */
  function routeLayer(routes) {
    const lines = routes.flatMap((route) => {
      const { legs, steps } = linesOf(route);
      const parts = { "line commute": [legs[0], legs[legs.length - 1]], line: legs.slice(1, -1), "line step": steps };
      return Object.entries(parts).map(([name, own]) => L.polyline(own, { className: `${name} ${route.style}`, interactive: false }));
    });
    const tips = plan.tips.filter((node) => !plan.bases.some((base) => places[base] && places[node]?.equals(places[base])));
    const facilities = [["tip", tips], ["home", plan.bases]].flatMap(([name, nodes]) =>
      nodes.filter((node) => places[node]).map((node) => badge(node, name, "", MARKER_RADIUS + 2)));
    return L.layerGroup([...lines, ...facilities]);
  }

  /** Each stop's number. One that would cover another stands aside, with a line to its place.
   *  Where the map is too full for that, the stop is a dot until one zooms in. */
  function stopLayer(map, routes) {
    const sight = map.getBounds().pad(0.3), size = map.getSize(), pointOf = (node) => map.latLngToContainerPoint(places[node]);
    const stops = routes
      .flatMap(({ nodes, style }) => nodes.map((node, i) => ({ node, style, number: i + 1 })))
      .filter(({ node }) => places[node] && sight.contains(places[node]) && !plan.tips.includes(node));
    const isNumbered = routes.length === 1 || stops.length <= MOST_MARKERS;
    const isSpread = isNumbered && (routes.length === 1 || stops.length * ROOM_PER_MARKER <= size.x * size.y);
    const taken = [...plan.bases, ...plan.tips].filter((node) => places[node]).map(pointOf), layers = [], crowded = [];
    for (const stop of stops) {
      const { node, style, number } = stop, at = pointOf(node);
      if (isNumbered && taken.every((other) => at.distanceTo(other) >= MARKER_GAP)) {
        taken.push(at);
        layers.push(badge(node, `stop ${style}`, number, MARKER_RADIUS));
      } else crowded.push(stop);
    }
    taken.push(...crowded.map(({ node }) => pointOf(node)));
    for (const { node, style, number } of crowded) {
      const at = isSpread && map.getBounds().contains(places[node]) && freePointNear(pointOf(node), taken, size);
      layers.push(L.circleMarker(places[node], { className: `${at ? "spot" : "stop"} ${style}`, radius: DOT_RADIUS, node }));
      if (!at) continue;
      const aside = map.containerPointToLatLng(at);
      taken.push(at);
      layers.push(L.polyline([places[node], aside], { className: "leader", interactive: false }), badge(node, `stop ${style}`, number, MARKER_RADIUS, aside));
    }
    return L.featureGroup(layers);
  }

  /** A still map for a printed sheet. It is hidden on the screen, so it is told its size. */
  function paperMap(element, route, size) {
    Object.assign(element.style, { width: `${size.width}px`, height: `${size.height}px` });
    const map = baseMap(element, { ground: L.svg({ padding: 0 }), trackResize: false, fadeAnimation: false });
    map.getSize = () => L.point(size.width, size.height);
    // Many stops need the room more than the way to their base does.
    const { nodes } = route, stops = { from: nodes[0], nodes: nodes.slice(1, -1), to: nodes[nodes.length - 1] };
    fitTo(map, [nodes.length > FEW_STOPS ? stops : route], PAPER_MARGIN);
    L.layerGroup([routeLayer([route]), stopLayer(map, [route])]).addTo(map);
    return map;
  }

  /** The map on the screen, which can be moved and zoomed. It lies in a figure with its buttons.
   *  `onPick` gets a stop that is clicked, and `onPoint` any other position. */
  function liveMap(element, onPick, onPoint) {
    // A plain wheel, or one finger, scrolls the page.
    const ground = L.canvas({ pane: "tilePane", padding: 0.3 });
    const redraw = ground._redraw; // Leaflet may still ask for it once the map is removed.
    ground._redraw = () => ground._ctx && redraw.call(ground);
    const map = baseMap(element, { ground, zoomDelta: ZOOM_STEP, scrollWheelZoom: false, dragging: !L.Browser.mobile, trackResize: false });
    const lines = L.layerGroup().addTo(map), stops = L.layerGroup().addTo(map), marks = L.layerGroup().addTo(map);
    let routes = [], focus = null, numbers = [], marked = null, held = null;

    /** The ring goes round a stop's own number, as another may stand at its place. */
    function mark(node) {
      marked = held ?? node;
      ring(numbers.find(({ options }) => options.node === marked)?.getLatLng() ?? places[marked], plan.names[marked]);
    }
    function ring(place, text) {
      marks.clearLayers();
      if (!place) return;
      const name = Object.assign(document.createElement("bdi"), { textContent: text });
      L.circleMarker(place, { className: "ring", radius: MARKER_RADIUS + 3, interactive: false })
        .bindTooltip(name, { permanent: true, direction: "auto", offset: [MARKER_RADIUS + 3, 0] })
        .addTo(marks);
    }
    function fit() {
      if (!element.clientWidth) return; // It is hidden while printing.
      map.invalidateSize({ pan: false });
      if (focus && streets.length) map.setView(focus, CLOSEST_FIT, { animate: false });
      else fitTo(map, routes);
      if (focus && !map.getBounds().contains(focus)) map.panTo(focus, { animate: false });
      if (L.Browser.mobile) map.dragging.disable();
    }
    map.on("zoomend", () => map.dragging.enable());
    map.on("moveend", () => {
      const layer = stopLayer(map, routes);
      layer.on("click", (event) => onPick(event.layer.options.node)).on("mouseover", (event) => mark(event.layer.options.node));
      stops.clearLayers().addLayer(layer);
      numbers = layer.getLayers().filter((own) => own instanceof L.Marker);
      if (places[marked]) mark(marked);
    });
    // A pinch on a touchpad arrives as the wheel with Ctrl.
    element.addEventListener("wheel", (event) => {
      if (!event.ctrlKey) return;
      event.preventDefault();
      const step = Math.min(Math.max(-event.deltaY / 70, -ZOOM_STEP), ZOOM_STEP);
      map.setZoomAround(map.mouseEventToContainerPoint(event), map.getZoom() + step);
    }, { passive: false });
    const [zoomIn, zoomOut, zoomFit] = element.closest("figure").querySelectorAll(".zoom button");
    zoomIn.onclick = () => map.zoomIn();
    zoomOut.onclick = () => map.zoomOut();
    zoomFit.onclick = fit;
    const sizes = new ResizeObserver(fit);
    sizes.observe(element);
    if (onPoint) {
      map.on("click", (event) => onPoint(positionOf(event.latlng)));
      element.addEventListener("keydown", (event) => event.key === "Enter" && onPoint(positionOf(map.getCenter())));
    }

    return {
      mark,
      /** Mark a stop whatever the mouse is over, until this is called with null. */
      hold(node) {
        held = node;
        mark(node);
      },
      /** Ring a position, and unless it `stays`, go there. */
      point(position, text, { stays = false } = {}) {
        focus = position && latLngAt(position);
        marked = null;
        if (!stays) fit();
        ring(focus, text);
      },
      remove() {
        sizes.disconnect();
        map.remove();
      },
      show(shown) {
        routes = shown;
        focus = marked = held = null;
        marks.clearLayers();
        lines.clearLayers();
        fit();
        lines.addLayer(routeLayer(routes));
      },
    };
  }

  return { paperMap, liveMap };
}
