// Drawing the chosen layer, and moving about in it.
const MOST_ZOOM = 60, NAME_PX = 11, POINT_PX = 4, DRAG_PX = 5;
const map = byId("map"), [width, height] = data.size;
const shapes = data.units.map((unit, number) => svg("path", {d: unit.path, "data-unit": number}, svg("title", {}, unit.name)));
const image = svg("image", {preserveAspectRatio: "none"}), outline = svg("path", {class: "chosen"});
const points = svg("g", {}), names = svg("g", {"aria-hidden": "true"});
map.append(image, svg("g", {}, ...shapes), outline, points, names);
const boxes = shapes.map(shape => shape.getBBox());
const camera = {x: width / 2, y: height / 2, zoom: 1};
let chosen = null;

const stepsPerPx = () => Math.max(width / map.clientWidth, height / map.clientHeight) / camera.zoom;

function offer(select, choices) {
  const before = select.value;
  select.replaceChildren(...choices.map(([value, words]) => html("option", {value}, words)));
  select.value = choices.some(([value]) => value === before) ? before : choices.at(-1)?.[0];
  select.parentNode.hidden = choices.length < 2;
}

function draw() {
  const layer = data.layers[byId("layer").value], scenario = byId("scenario").value;
  const views = layer.views.filter(view => !view.scenario || view.scenario === scenario);
  offer(byId("year"), views.map(view => [view.year, view.year]));
  const view = views.find(view => view.year === byId("year").value) || {};
  image.setAttribute("display", view.image ? "inline" : "none");
  if (view.image) {
    const [columns, rows] = view.pixels;
    filled(image, {href: "data:image/png;base64," + view.image, width: columns, height: rows, transform: `matrix(${view.matrix})`}, []);
  }
  shapes.forEach((shape, unit) => shape.setAttribute("fill", view.units ? layer.colours.at(view.units[unit]) : "transparent"));
  points.replaceChildren();
  for (const [cx, cy, kind, label] of view.points || []) {
    points.append(svg("circle", {cx, cy, class: "halo"}), svg("circle", {cx, cy, fill: layer.colours.at(kind)}, svg("title", {}, label)));
  }
  byId("key").replaceChildren(html("b", {}, layer.keyTitle), ...layer.key.map(swatch));
  if (chosen !== null) describe(chosen, scenario);
  look();
}

let labelling;
function look() {
  if (!map.clientWidth) return;
  camera.zoom = Math.min(Math.max(camera.zoom, 1), MOST_ZOOM);
  camera.x = camera.zoom > 1 ? Math.min(Math.max(camera.x, 0), width) : width / 2;
  camera.y = camera.zoom > 1 ? Math.min(Math.max(camera.y, 0), height) : height / 2;
  const steps = stepsPerPx(), across = steps * map.clientWidth, down = steps * map.clientHeight;
  map.setAttribute("viewBox", [camera.x - across / 2, camera.y - down / 2, across, down].join(" "));
  map.classList.toggle("zoomed", camera.zoom > 1);
  const mostKm = 110 * steps * data.stepKm, power = 10 ** Math.floor(Math.log10(mostKm));
  const km = power * [5, 2, 1].find(each => each * power <= mostKm);
  byId("scale").textContent = Number(km.toPrecision(1)) + " km";
  byId("scale").style.width = km / data.stepKm / steps + "px";
  clearTimeout(labelling);
  labelling = setTimeout(label, 40, steps);
}

// A name is shown once its unit is wide enough, and if no other is in its way.
function label(steps) {
  const taken = [], size = NAME_PX * steps;
  for (const circle of points.children) circle.setAttribute("r", POINT_PX * steps * (points.children.length > 2000 && camera.zoom < 4 ? 0.6 : 1));
  names.setAttribute("font-size", size);
  names.replaceChildren();
  data.units.forEach(({name, at: [x, y]}, unit) => {
    if (x === undefined) return;  // it has no polygon
    const half = 0.33 * size * name.length;
    if (boxes[unit].width < 1.5 * half || taken.some(other => Math.abs(other.x - x) < half + other.half && Math.abs(other.y - y) < size)) return;
    taken.push({x, y, half});
    names.append(svg("text", {x, y}, name));
  });
}

function zoom(factor, clientX, clientY) {
  const box = map.getBoundingClientRect(), before = stepsPerPx();
  camera.zoom = Math.min(Math.max(camera.zoom * factor, 1), MOST_ZOOM);
  if (clientX !== undefined) pan(clientX - box.x - box.width / 2, clientY - box.y - box.height / 2, before - stepsPerPx());
  look();
}

function pan(rightPx, downPx, steps = stepsPerPx()) {
  camera.x += rightPx * steps;
  camera.y += downPx * steps;
}

function choose(unit) {
  chosen = unit;
  outline.setAttribute("d", data.units[unit].path);
  describe(unit, byId("scenario").value);
}

function chooseAt(clientX, clientY) {
  const found = document.elementsFromPoint(clientX, clientY).filter(each => map.contains(each));
  const shape = found.find(each => each.dataset.unit), site = found.find(each => each.tagName === "circle");
  if (shape) choose(Number(shape.dataset.unit));
  else if (site) byId("panel").replaceChildren();
  if (site) byId("panel").prepend(html("p", {class: "alert"}, site.textContent));
}

const folded = text => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase().trim();
// Namesakes are numbered, so that each can be found.
const sought = data.units.map(({name}, unit) =>
  data.units.some((other, number) => other.name === name && number !== unit) ? `${name} (${unit + 1})` : name);

function find() {
  const box = byId("find"), words = folded(box.value), all = sought.map(folded);
  const unit = all.includes(words) ? all.indexOf(words) : all.findIndex(name => name.includes(words));
  if (!words) return;
  if (unit < 0) {
    chosen = null;
    outline.removeAttribute("d");
    return byId("panel").replaceChildren(html("p", {}, box.dataset.missing));
  }
  const own = boxes[unit], fits = Math.min(width / own.width, height / own.height);
  Object.assign(camera, {x: own.x + own.width / 2, y: own.y + own.height / 2, zoom: fits / 2.5});
  choose(unit);
  look();
}

const pointers = new Map();
let draggedPx = 0;
map.addEventListener("pointerdown", event => {
  map.setPointerCapture(event.pointerId);
  pointers.set(event.pointerId, event);
  draggedPx = pointers.size > 1 ? Infinity : 0;
});
map.addEventListener("pointermove", event => {
  const before = pointers.get(event.pointerId), other = [...pointers.values()].find(each => each !== before);
  if (!before) return;
  pointers.set(event.pointerId, event);
  const apart = (a, b) => Math.hypot(a.clientX - b.clientX, a.clientY - b.clientY);
  draggedPx += apart(event, before);
  if (other) return zoom(apart(event, other) / apart(before, other) || 1, other.clientX, other.clientY);
  pan(before.clientX - event.clientX, before.clientY - event.clientY);
  look();
});
map.addEventListener("pointerup", event => {
  if (pointers.delete(event.pointerId) && draggedPx < DRAG_PX) chooseAt(event.clientX, event.clientY);
});
map.addEventListener("pointercancel", event => pointers.delete(event.pointerId));
map.addEventListener("dblclick", event => zoom(2, event.clientX, event.clientY));
map.addEventListener("wheel", event => {
  if (!event.ctrlKey && !event.metaKey) return;  // the page must still scroll past the map
  event.preventDefault();
  zoom(1.5 ** -Math.sign(event.deltaY), event.clientX, event.clientY);
}, {passive: false});
map.addEventListener("keydown", event => {
  const box = map.getBoundingClientRect();
  const move = {ArrowLeft: [-40, 0], ArrowRight: [40, 0], ArrowUp: [0, -40], ArrowDown: [0, 40]}[event.key];
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  if (move) pan(...move);
  else if ("+=-".includes(event.key)) zoom(event.key === "-" ? 1 / 1.5 : 1.5);
  else if (event.key === "Enter") chooseAt(box.x + box.width / 2, box.y + box.height / 2);
  else return;
  event.preventDefault();
  look();
});
for (const [name, factor] of [["in", 1.5], ["out", 1 / 1.5], ["whole", 0]]) byId(name).addEventListener("click", () => zoom(factor));
for (const name of ["layer", "scenario", "year"]) byId(name).addEventListener("change", draw);
byId("find").addEventListener("change", find);
byId("find").addEventListener("keydown", event => event.key === "Enter" && find());
addEventListener("resize", look);

offer(byId("layer"), data.layers.map((layer, number) => [String(number), layer.title]));
offer(byId("scenario"), data.scenarios);
byId("layer").selectedIndex = byId("scenario").selectedIndex = 0;
byId("names").append(...[...sought].sort().map(value => html("option", {value})));
byId("find").parentNode.hidden = !data.units.length;
draw();
