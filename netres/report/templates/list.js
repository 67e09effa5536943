// The sortable, searchable pipe list. Only one page of rows is in the document at a time.
(() => {
  const PAGE = 20;
  const columns = DATA.columns.filter((c) => c.listed);
  const ids = column("pipe").values;
  const words = ids.map((id, row) => `${id} ${column("material").values[row]}`.toLowerCase());
  const alphabet = new Intl.Collator("en", { numeric: true });
  let sorted = column("rank") || column("damage_rate");
  let direction = column("rank") ? 1 : -1;
  let rows = [];
  let first = 0;

  function choose() {
    const wanted = byId("search").value.trim().toLowerCase();
    const values = sorted.values;
    const compare = sorted.kind === "text" ? alphabet.compare : (a, b) => a - b;
    rows = ids.map((_, row) => row).filter((row) => words[row].includes(wanted));
    rows.sort((a, b) => (values[a] === null) - (values[b] === null) || direction * compare(values[a], values[b]));
    first = 0;
  }

  function draw() {
    const body = byId("list").tBodies[0];
    for (const [place, c] of columns.entries()) {
      const cell = byId("list").tHead.rows[0].cells[place];
      cell.firstChild.textContent = heading(c);
      cell.setAttribute("aria-sort", c !== sorted ? "none" : direction > 0 ? "ascending" : "descending");
    }
    body.replaceChildren();
    for (const row of rows.slice(first, first + PAGE)) {
      const line = add(body, "tr");
      for (const c of columns) add(line, "td", shown(c.values[row], c.kind));
    }
    const last = Math.min(first + PAGE, rows.length);
    byId("shown").textContent = rows.length
      ? `Pipes ${first + 1} to ${last} of ${rows.length.toLocaleString("en")}. pipes.csv has every column.`
      : "No pipe matches.";
    byId("previous").disabled = first === 0;
    byId("next").disabled = last === rows.length;
  }

  for (const c of columns) {
    const cell = add(byId("list").tHead.rows[0], "th");
    add(cell, "button");
    cell.addEventListener("click", () => {
      direction = c === sorted ? -direction : c.kind === "text" || c.key === "rank" ? 1 : -1;
      sorted = c;
      choose();
      draw();
    });
  }
  byId("search").addEventListener("input", () => { choose(); draw(); });
  byId("previous").addEventListener("click", () => { first -= PAGE; draw(); });
  byId("next").addEventListener("click", () => { first += PAGE; draw(); });
  choose();
  views.push(draw);
})();
