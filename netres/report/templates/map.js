// The network map, on a canvas so that it stays quick with many pipes.
const networkMap = (() => {
  const { lines, pipe, nodes } = DATA.map;
  const canvas = byId("canvas");
  const pen = canvas.getContext("2d");
  const RAMP = ["#dde318", "#5ec962", "#21918c", "#3b528b", "#440154"]; // from viridis
  const KEPT = "#bdbdbd", REPLACED = "#d55e00";
  const extent = [1, 1];
  for (const line of lines) line.forEach((value, k) => { extent[k % 2] = Math.max(extent[k % 2], value); });
  const view = { zoom: 1, x: extent[0] / 2, y: extent[1] / 2 };
  const tiles = new Map();
  let replaced = () => false;
  let drag = null;

  const scale = () => view.zoom * 0.94 * Math.min(canvas.clientWidth / extent[0], canvas.clientHeight / extent[1]);
  const toScreen = (x, y, s) => [canvas.clientWidth / 2 + (x - view.x) * s, canvas.clientHeight / 2 - (y - view.y) * s];
  const toMap = (x, y) => [view.x + (x - canvas.clientWidth / 2) / scale(), view.y - (y - canvas.clientHeight / 2) / scale()];

  // Up to five classes. The highest are the narrowest, since the worst pipes are what a planner looks for.
  function classes(values, kind) {
    const sorted = Float64Array.from(values.filter((v) => v !== null)).sort();
    const cuts = [...new Set([0.4, 0.65, 0.85, 0.95].map((q) => sorted[Math.floor(q * sorted.length)]))]
      .filter((cut) => cut < sorted[sorted.length - 1]);
    const edges = [sorted[0], ...cuts, sorted[sorted.length - 1]];
    const keys = edges.slice(1).map((edge, k) => ({
      colour: RAMP[k + RAMP.length - 1 - cuts.length],
      width: 1 + 0.4 * k,
      text: `${shown(edges[k], kind)} to ${shown(edge, kind)}`,
    }));
    return { keys, of: (row) => cuts.filter((cut) => values[row] > cut).length };
  }

  function colouring() {
    const choice = byId("colour").value;
    const two = [{ colour: KEPT, width: 1, text: "Keep" }, { colour: REPLACED, width: 2.2, text: "Replace" }];
    if (choice === "budget") return { title: `${DATA.programme.name} programme`, keys: two, of: (row) => +replaced(row) };
    if (choice === "outage") return { title: DATA.outage, ...classes(nodes.outage, "number") };
    const c = column(choice);
    return c.kind === "flag" ? { title: c.label, keys: two, of: (row) => c.values[row] } : { title: heading(c), ...classes(c.values, c.kind) };
  }

  function stroke(key, wanted) {
    const s = scale(), [left, top] = toScreen(0, 0, s);
    pen.beginPath();
    lines.forEach((line, part) => {
      if (!wanted(part)) return;
      pen.moveTo(left + line[0] * s, top - line[1] * s);
      for (let k = 2; k < line.length; k += 2) pen.lineTo(left + line[k] * s, top - line[k + 1] * s);
    });
    Object.assign(pen, { strokeStyle: key.colour, lineWidth: key.width, lineCap: "round", lineJoin: "round" });
    pen.stroke();
  }

  function background(address) {
    const WORLD = 40075016.686, { corner, step } = DATA.map, s = scale();
    const level = Math.max(0, Math.min(18, Math.round(Math.log2((WORLD * s) / step / 256))));
    const size = WORLD / 2 ** level;
    const [left, top] = toScreen((-WORLD / 2 - corner[0]) / step, (WORLD / 2 - corner[1]) / step, s);
    const side = (size / step) * s;
    pen.globalAlpha = 0.55;
    for (let x = Math.max(0, Math.floor(-left / side)); left + x * side < canvas.clientWidth && x < 2 ** level; x++) {
      for (let y = Math.max(0, Math.floor(-top / side)); top + y * side < canvas.clientHeight && y < 2 ** level; y++) {
        const url = `${address}/${level}/${x}/${y}.png`;
        if (!tiles.has(url)) tiles.set(url, Object.assign(new Image(), { onload: draw, src: url }));
        if (tiles.get(url).naturalWidth) pen.drawImage(tiles.get(url), left + x * side, top + y * side, side, side);
      }
    }
    pen.globalAlpha = 1;
  }

  function draw() {
    const sharp = Math.max(window.devicePixelRatio, 1.5), streets = byId("basemap");
    canvas.width = canvas.clientWidth * sharp;
    canvas.height = canvas.clientHeight * sharp;
    pen.scale(sharp, sharp);
    byId("credit").hidden = !streets?.checked;
    if (streets?.checked) background(streets.dataset.tiles);
    const { title, keys, of } = colouring();
    if (byId("colour").value === "outage") {
      const s = scale();
      stroke({ colour: KEPT, width: 0.8 }, () => true);
      keys.forEach((key, place) => {
        pen.fillStyle = key.colour;
        nodes.id.forEach((_, row) => {
          if (of(row) !== place) return;
          const [x, y] = toScreen(nodes.xy[2 * row], nodes.xy[2 * row + 1], s);
          pen.fillRect(x - 2, y - 2, 4, 4);
        });
      });
    } else {
      const place = pipe.map((row) => of(row));
      keys.forEach((key, k) => stroke(key, (part) => place[part] === k));
    }
    byId("legend").replaceChildren();
    add(byId("legend"), "b", title);
    for (const key of [...keys].reverse()) {
      const entry = add(byId("legend"), "div");
      add(entry, "i").style.background = key.colour;
      entry.append(key.text);
    }
  }

  function nearestPipe(x, y) {
    let best = (10 / scale()) ** 2, found = null;
    lines.forEach((line, part) => {
      for (let k = 0; k + 3 < line.length; k += 2) {
        const ex = line[k + 2] - line[k], ey = line[k + 3] - line[k + 1], px = x - line[k], py = y - line[k + 1];
        const t = Math.max(0, Math.min(1, (px * ex + py * ey) / (ex * ex + ey * ey || 1)));
        const apart = (px - t * ex) ** 2 + (py - t * ey) ** 2;
        if (apart < best) [best, found] = [apart, pipe[part]];
      }
    });
    return found;
  }

  function details(x, y) {
    const choice = byId("colour").value;
    if (choice === "outage") {
      const apart = nodes.id.map((_, row) => Math.hypot(nodes.xy[2 * row] - x, nodes.xy[2 * row + 1] - y));
      const row = apart.reduce((best, value, k) => (value < apart[best] ? k : best), 0);
      if (apart[row] < 8 / scale()) return `Node: ${nodes.id[row]}\n${DATA.outage}: ${shown(nodes.outage[row], "number")}`;
    }
    const row = nearestPipe(x, y);
    const wanted = DATA.columns.filter((c) => c.listed || c.key === choice || (c.hover && c.values[row]));
    return row === null ? "" : wanted.map((c) => `${heading(c)}: ${shown(c.values[row], c.kind)}`).join("\n");
  }

  function hover(event) {
    const tip = byId("tip");
    tip.textContent = details(...toMap(event.offsetX, event.offsetY));
    tip.hidden = !tip.textContent;
    const beside = (at, size, room) => `${at + 14 + size > room ? Math.max(0, at - 14 - size) : at + 14}px`;
    tip.style.left = "0";
    Object.assign(tip.style, {
      top: beside(event.offsetY, tip.offsetHeight, canvas.clientHeight),
      left: beside(event.offsetX, tip.offsetWidth, canvas.clientWidth),
    });
  }

  function zoom(factor, x = canvas.clientWidth / 2, y = canvas.clientHeight / 2) {
    const before = toMap(x, y);
    view.zoom = Math.max(0.5, Math.min(400, view.zoom * factor));
    const after = toMap(x, y);
    view.x += before[0] - after[0];
    view.y += before[1] - after[1];
    draw();
  }

  canvas.addEventListener("pointerdown", (event) => { drag = toMap(event.offsetX, event.offsetY); hover(event); });
  canvas.addEventListener("pointermove", (event) => {
    if (!drag || !event.buttons) return hover(event);
    const now = toMap(event.offsetX, event.offsetY);
    view.x += drag[0] - now[0];
    view.y += drag[1] - now[1];
    byId("tip").hidden = true;
    draw();
  });
  canvas.addEventListener("pointerleave", (event) => { drag = null; byId("tip").hidden ||= event.pointerType === "mouse"; });
  canvas.addEventListener("dblclick", (event) => zoom(2, event.offsetX, event.offsetY));
  canvas.addEventListener("wheel", (event) => {
    if (!event.ctrlKey) return; // the wheel alone scrolls the page
    event.preventDefault();
    zoom(event.deltaY < 0 ? 1.25 : 0.8, event.offsetX, event.offsetY);
  }, { passive: false });
  byId("zoom-in").addEventListener("click", () => zoom(2));
  byId("zoom-out").addEventListener("click", () => zoom(0.5));
  byId("zoom-reset").addEventListener("click", () => { Object.assign(view, { zoom: 1, x: extent[0] / 2, y: extent[1] / 2 }); draw(); });
  byId("colour").addEventListener("change", draw);
  byId("basemap")?.addEventListener("change", draw);
  window.addEventListener("resize", draw);

  if (DATA.programme) add(byId("colour"), "option", "Pipes to replace").value = "budget";
  for (const c of DATA.columns.filter((c) => c.colours)) add(byId("colour"), "option", c.key === "damage_rate" ? "Damage rate" : c.label).value = c.key;
  if (nodes.id.length) add(byId("colour"), "option", "Node outage").value = "outage";
  views.push(draw);
  return { draw, lightUp(test) { replaced = test; } };
})();
