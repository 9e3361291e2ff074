// Filtering, highlighting and sorting. Whatever belongs to a sampler carries its number in `data-sampler`.

const all = (selector, root = document) => [...root.querySelectorAll(selector)];
const [filter, onlyFailed, onlyPicked, tip] = ["filter", "only-failed", "only-picked", "tip"].map((id) =>
  document.getElementById(id),
);
const samplers = JSON.parse(document.getElementById("sampler-data").textContent);
const picked = new Set();

function refresh() {
  const words = filter.value.toLowerCase().split(",").map((word) => word.trim()).filter(Boolean);
  const shown = samplers.map(
    ({ name, failed }, number) =>
      (!words.length || words.some((word) => name.toLowerCase().includes(word))) &&
      (failed || !onlyFailed.checked) &&
      (picked.has(String(number)) || !onlyPicked.checked),
  );
  for (const node of all("[data-sampler]")) {
    node.classList.toggle("filtered", !shown[node.dataset.sampler]);
    node.classList.toggle("picked", picked.has(node.dataset.sampler));
  }
  for (const button of all("[data-pick]")) button.setAttribute("aria-pressed", picked.has(button.dataset.pick));
  all(".topic figure").forEach(dimOthers);
  document.getElementById("shown").value = `${shown.filter(Boolean).length} of ${shown.length}`;
}

function dimOthers(figure) {
  figure.classList.toggle("focusing", Boolean(figure.querySelector(":is(.picked, .hovered):not(.filtered)")));
}

function hover(figure, event) {
  const target = event.type === "pointerleave" ? null : event.target.closest("[data-sampler]");
  const number = target?.dataset.sampler;
  for (const node of all("[data-sampler]", figure)) node.classList.toggle("hovered", node.dataset.sampler === number);
  dimOthers(figure);
  tip.hidden = !target?.closest(".chart");
  if (tip.hidden) return;
  tip.textContent = samplers[number].name;
  Object.assign(tip.style, { left: `${event.clientX + 12}px`, top: `${event.clientY - 28}px` });
}

function sort(heading) {
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const body = heading.closest("table").tBodies[0];
  const keyed = [...body.rows].map((row) => {
    const cell = row.cells[heading.cellIndex];
    const { value } = cell.dataset;
    return [value ? Number(value) : (value ?? cell.textContent.trim()), row];
  });
  const missing = (key) => key === "" || Number.isNaN(key);
  const collator = new Intl.Collator("en", { numeric: true });
  // Empty cells go last in both directions.
  keyed.sort(
    ([a], [b]) => missing(a) - missing(b) || sign * (typeof a === "number" ? a - b : collator.compare(a, b)),
  );
  body.append(...keyed.map(([, row]) => row));
}

// The matrix shows a column of the table of cases in place of its verdicts.
function showMeasure(select) {
  const matrix = select.closest(".verdicts").querySelector(".matrix");
  const column = all("#cases thead th").findIndex((heading) => heading.textContent === select.value);
  const rows = new Map(all("#cases tbody tr").map((row) => [`#case-${row.dataset.case}`, row]));
  matrix.classList.toggle("measured", column >= 0);
  for (const link of all("a.cell", matrix)) {
    const cell = link.parentElement;
    link.original ??= { sign: link.textContent, rank: cell.dataset.value };
    const source = rows.get(link.hash)?.cells[column];
    const failed = link.matches(".fail, .error");
    link.textContent = `${failed || !source?.textContent ? link.original.sign : ""}${source?.textContent ?? ""}`;
    cell.dataset.value = column < 0 ? link.original.rank : (source?.dataset.value ?? "");
  }
  for (const heading of all("[aria-sort]", matrix)) heading.removeAttribute("aria-sort");
}

document.addEventListener("click", ({ target }) => {
  const number = target.closest("[data-pick]")?.dataset.pick ?? target.closest(".chart [data-sampler]")?.dataset.sampler;
  if (number === undefined) return;
  if (!picked.delete(number)) picked.add(number);
  refresh();
});
document.getElementById("reset").addEventListener("click", () => {
  picked.clear();
  filter.value = "";
  onlyFailed.checked = onlyPicked.checked = false;
  refresh();
});
for (const control of [filter, onlyFailed, onlyPicked]) control.addEventListener("input", refresh);
for (const select of all("select.measure")) select.addEventListener("change", () => showMeasure(select));
for (const figure of all(".topic figure")) {
  for (const type of ["pointerover", "pointerleave"]) figure.addEventListener(type, (event) => hover(figure, event));
}
for (const heading of all(".sortable thead th")) {
  heading.tabIndex = 0;
  heading.addEventListener("click", () => sort(heading));
  heading.addEventListener("keydown", (event) => event.key === "Enter" && sort(heading));
}
refresh();
