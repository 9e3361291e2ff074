// Small SVG plots for one case. Text enters the page only as text nodes, never as markup.

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children.flat().filter((child) => child || child === 0));
  return node;
}

const html = (tag, attributes, ...children) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

function format(x) {
  const rounded = Number(x.toPrecision(3));
  const plain = rounded === 0 || (Math.abs(rounded) >= 1e-3 && Math.abs(rounded) < 1e4);
  return (plain ? String(rounded) : rounded.toExponential().replace("+", "")).replace(/^-/, "−");
}

// A scale that covers `values`, from pixel `start` to pixel `end`.
function scale({ values, log = false, pad = 0.05 }, start, end) {
  const warp = log ? Math.log10 : (x) => x;
  const placed = values.map(warp).filter(Number.isFinite);
  let [low, high] = placed.length ? [Math.min(...placed), Math.max(...placed)] : [0, 1];
  const margin = (high - low) * pad || (high > low ? 0 : 0.5);
  [low, high] = [low - margin, high + margin];

  const rough = (high - low) / 6;
  const unit = 10 ** Math.floor(Math.log10(rough));
  const step = Math.max(unit * [1, 2, 5, 10].find((m) => m * unit >= rough), log ? 1 : 0);
  const ticks = [];
  for (let i = Math.ceil(low / step); i * step <= high; i++) ticks.push(log ? 10 ** (i * step) : i * step);
  if (log && ticks.length < 2) ticks.splice(0, 1, 10 ** (low + margin), 10 ** (high - margin));

  const at = (x) => start + ((Math.min(Math.max(warp(x), low), high) - low) / (high - low)) * (end - start);
  return Object.assign(at, { ticks });
}

// `draw` gets the two scales and returns the marks.
function plot(title, caption, across, up, draw) {
  const [left, right, top, bottom] = [54, 430, 8, 185];
  const [x, y] = [scale(across, left, right), scale(up, bottom, top)];
  const middle = (top + bottom) / 2;
  const picture = svg(
    "svg",
    { class: "plot", viewBox: "0 0 440 220", role: "img", "aria-label": title },
    x.ticks.flatMap((tick) => [
      svg("path", { class: "grid", d: `M${x(tick)} ${top}V${bottom}` }),
      svg("text", { x: x(tick), y: bottom + 13, "text-anchor": "middle" }, format(tick)),
    ]),
    y.ticks.flatMap((tick) => [
      svg("path", { class: "grid", d: `M${left} ${y(tick)}H${right}` }),
      svg("text", { x: left - 5, y: y(tick) + 3, "text-anchor": "end" }, format(tick)),
    ]),
    draw(x, y).flat(),
    svg("rect", { class: "frame", x: left, y: top, width: right - left, height: bottom - top }),
    svg("text", { x: (left + right) / 2, y: bottom + 29, "text-anchor": "middle" }, across.label),
    svg("text", { transform: `translate(9 ${middle}) rotate(-90)`, "text-anchor": "middle" }, up.label),
  );
  return html("figure", {}, html("h3", {}, title), picture, html("figcaption", { class: "caption" }, caption));
}

const pairs = (xs, ys) => xs.map((x, i) => [x, ys[i]]).filter((pair) => pair.every(Number.isFinite));
const outline = (x, y, points) => points.map(([a, b]) => `${x(a)},${y(b)}`).join(" ");
const line = (x, y, points, kind = "") => svg("polyline", { class: `line ${kind}`, points: outline(x, y, points) });
const level = (x, y, value) => svg("path", { class: "base", d: `M${x(0)} ${y(value)}H${x(Infinity)}` });
const dot = (x, y, [a, b], kind = "", hint = "") =>
  svg("circle", { class: `mark ${kind}`, cx: x(a), cy: y(b), r: 3 }, hint && svg("title", {}, hint));
const band = (x, y, half) =>
  svg("rect", { class: "band", x: x(0), y: y(half), width: x(Infinity) - x(0), height: y(-half) - y(half) });
