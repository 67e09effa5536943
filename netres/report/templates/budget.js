// The budget slider: it lights up the pipes that a budget buys, and moves along the risk curve.
(() => {
  const { needs, works, curve, money, budget } = DATA.programme;
  const slider = byId("budget"), most = curve.budget[curve.budget.length - 1];
  const across = (amount) => 42 + (240 * amount) / most;
  const up = (removed) => 10 + 150 * Math.max(0, removed);
  const buys = (row) => needs[row] !== null && needs[row] <= slider.value * (1 + 1e-9);

  function removedAt(amount, values) {
    const k = Math.max(1, curve.budget.findIndex((point) => point >= amount * (1 - 1e-9)));
    const share = (amount - curve.budget[k - 1]) / (curve.budget[k] - curve.budget[k - 1]);
    return values[k - 1] + share * (values[k] - values[k - 1]);
  }

  function shape(tag, attributes, text) {
    const element = byId("curve").appendChild(document.createElementNS(byId("curve").namespaceURI, tag));
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    element.textContent = text;
  }

  function drawCurve(amount) {
    const points = (values) => curve.budget.map((point, k) => [across(point), up(values[k])]);
    byId("curve").replaceChildren();
    for (const share of [0, 0.5, 1]) {
      shape("line", { x1: 42, x2: 282, y1: up(share), y2: up(share), stroke: "#d9dee2" });
      shape("text", { x: 38, y: up(share) + 4, "text-anchor": "end" }, `${100 - 100 * share} %`);
      const label = money ? compact.format(share * most) : shown(share * most, "distance");
      shape("text", { x: across(share * most), y: 176, "text-anchor": "middle" }, label);
    }
    shape("text", { x: 162, y: 194, "text-anchor": "middle" }, `Risk left, by budget (${money ? DATA.currency : unitOf("distance")[1]})`);
    shape("polygon", { points: [...points(curve._low), ...points(curve._high).reverse()].join(" "), fill: "#0072b2", opacity: 0.15 });
    shape("polyline", { points: points(curve.mid).join(" "), fill: "none", stroke: "#0072b2", "stroke-width": 2 });
    for (const [cx, cy] of points(curve.mid)) shape("circle", { cx, cy, r: 2.5, fill: "#0072b2" });
    shape("circle", { id: "marker", cx: across(amount), cy: up(removedAt(amount, curve.mid)), r: 6, fill: "#d55e00" });
  }

  function describe() {
    const rows = needs.map((_, row) => row).filter(buys);
    const total = ({ values }) => rows.reduce((sum, row) => sum + values[row], 0);
    const removed = Math.round(100 * removedAt(+slider.value, curve.mid));
    const done = works.filter(([need]) => need <= slider.value * (1 + 1e-9));
    const cost = done.reduce((sum, work) => sum + work[1], total(column("cost")));
    byId("bought").textContent =
      `${rows.length.toLocaleString("en")} pipes, ${shown(total(column("length_m")), "distance")} ${unitOf("distance")[1]}, ` +
      (done.length ? `and work at ${done.length} of the tanks and pump stations, ` : "") +
      `${compact.format(cost)} ${DATA.currency}: removes about ${removed} % of the risk.`;
    drawCurve(+slider.value);
  }

  slider.max = most;
  slider.value = budget;
  slider.addEventListener("input", () => {
    byId("colour").value = "budget";
    describe();
    networkMap.draw();
  });
  networkMap.lightUp(buys);
  views.push(describe);
})();
