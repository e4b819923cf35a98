// The interactive phase diagram. vbd.report.explorer lays out the data.
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);

async function unpack(text, Type) {
  const bytes = Uint8Array.from(atob(text), (c) => c.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Type(await new Response(stream).arrayBuffer());
}
const types = {
  key: Float64Array, numbers: Float64Array, regime: Int8Array, best: Int8Array,
  hellinger: Float32Array, box: Float32Array, states: Int32Array, peaks: Float32Array,
  shares: Uint16Array,
};
for (const [name, Type] of Object.entries(types)) data[name] = await unpack(data[name], Type);

const count = data.regime.length;
const row = (name, i) => {
  const width = data[name].length / count;
  return data[name].subarray(i * width, (i + 1) * width);
};
const short = (x, digits = 5) =>
  x !== 0 && Math.abs(x) < 1e-3 ? x.toExponential(digits - 1) : String(Number(x.toPrecision(digits)));
function power(log10) {
  if (Math.abs(log10) < 6) return short(10 ** log10);
  const exponent = Math.floor(log10);
  return `${(10 ** (log10 - exponent)).toFixed(3)}e${exponent}`;
}
const pointName = (i) => data.keys.map((name, k) => `${name} = ${row("key", i)[k]}`).join(", ");

const FRAME = { left: 125, right: 1010, top: 50, bottom: 700 };
const toX = (u) => FRAME.left + u * (FRAME.right - FRAME.left);
const toY = (v) => FRAME.bottom - v * (FRAME.bottom - FRAME.top);

function drawFrame(pen, [x, y], title) {
  Object.assign(pen, { fillStyle: "#1b1b1b", strokeStyle: "#1b1b1b", lineWidth: 1.5 });
  Object.assign(pen, { font: "24px system-ui, sans-serif", textAlign: "center", textBaseline: "middle" });
  pen.strokeRect(toX(0), toY(1), toX(1) - toX(0), toY(0) - toY(1));
  pen.fillText(title, toX(0.5), 22);
  pen.fillText(x.label, toX(0.5), FRAME.bottom + 70);
  for (const [u, text] of x.ticks) {
    pen.fillRect(toX(u), FRAME.bottom, 1.5, 8);
    pen.fillText(text, toX(u), FRAME.bottom + 28);
  }
  pen.textAlign = "right";
  for (const [v, text] of y.ticks) {
    pen.fillRect(FRAME.left - 8, toY(v), 8, 1.5);
    pen.fillText(text, FRAME.left - 14, toY(v));
  }
  pen.textAlign = "left";
  pen.fillText(y.label, 10, 22);
}

function blank(id) {
  const pen = byId(id).getContext("2d");
  pen.clearRect(0, 0, pen.canvas.width, pen.canvas.height);
  return pen;
}

let cells = [];
let chosen = 0;

function drawMap() {
  const pen = blank("map");
  const rectangle = (i) => {
    const [x0, x1, y0, y1] = row("box", i);
    const [left, top] = [Math.floor(toX(x0)), Math.floor(toY(y1))];
    return [left, top, Math.ceil(toX(x1)) - left, Math.ceil(toY(y0)) - top];
  };
  for (const i of cells) {
    pen.fillStyle = data.regimes[data.regime[i]][1];
    pen.fillRect(...rectangle(i));
  }
  drawFrame(pen, data.axes, "");
  Object.assign(pen, { strokeStyle: "#d7191c", lineWidth: 4 });
  pen.strokeRect(...rectangle(chosen));
}

function ticks(low, high, smallest) {
  const rough = (high - low) / 6;
  const unit = 10 ** Math.floor(Math.log10(rough));
  const step = Math.max([1, 2, 5, 10].map((m) => m * unit).find((s) => s >= rough), smallest);
  const found = [];
  for (let k = Math.ceil(low / step); k * step <= high; k++) {
    found.push([(k * step - low) / (high - low), String(Number((k * step).toPrecision(9)))]);
  }
  return found;
}

function drawDistribution(i) {
  const pen = blank("plot");
  const [first, stride, stored, offset] = row("states", i);
  let length = stored;
  while (length > 8 && data.shares[offset + data.exact * stored + length - 2] < 10) length--;
  const peaks = row("peaks", i);
  const top = 1.5 * peaks[data.exact];
  const [low, high] = [first - stride / 2, first + (length - 0.5) * stride];
  const x = (k) => toX((k + 0.5) / length);
  const y = (c, k) => toY((data.shares[offset + c * stored + k] / 65535) * peaks[c] / top);
  const width = (0.85 * (toX(1) - toX(0))) / length;
  pen.save();
  pen.beginPath();
  pen.rect(toX(0), toY(1), toX(1) - toX(0), toY(0) - toY(1));
  pen.clip();
  pen.fillStyle = "#d9d9d9";
  for (let k = 0; k < length; k++) {
    pen.fillRect(x(k) - width / 2, y(data.exact, k), width, toY(0) - y(data.exact, k));
  }
  data.curves.forEach(([, colour], c) => {
    if (c === data.exact || Number.isNaN(peaks[c])) return;
    Object.assign(pen, { strokeStyle: colour, lineWidth: 3.5 });
    pen.setLineDash([[], [14, 8], [4, 6]][c % 3]);
    pen.beginPath();
    for (let k = 0; k < length; k++) pen.lineTo(x(k), y(c, k));
    pen.stroke();
  });
  pen.restore();
  const label = stride > 1 ? `n (one state in ${stride} is drawn)` : "n";
  const axes = [{ label, ticks: ticks(low, high, 1) }, { label: "f(n)", ticks: ticks(0, top, 0) }];
  drawFrame(pen, axes, pointName(i));
  pen.canvas.setAttribute("aria-label", `Distributions at ${pointName(i)}`);
  showKey("curves", data.curves.map(([name, colour], c) =>
    [Number.isNaN(peaks[c]) ? `${name} (does not apply)` : name, c === data.exact ? "#d9d9d9" : colour]));
}

const element = (tag, textContent) => Object.assign(document.createElement(tag), { textContent });

function showKey(id, entries) {
  byId(id).replaceChildren(...entries.map(([name, colour]) => {
    const [entry, swatch] = [element("span", name), element("i", "")];
    swatch.style.background = colour;
    entry.prepend(swatch);
    return entry;
  }));
}

function showNumbers(i) {
  const [lambda1, lambda2, time, mean, variance, mode] = row("numbers", i);
  const distances = [...row("hellinger", i)].map((h, m) =>
    `${data.methods[m]} ${Number.isNaN(h) ? "–" : h < 1e-14 ? "< 1e-14" : short(h, 3)}`);
  const exact = [
    `λ1 = ${power(lambda1)}`, `λ2 = ${power(lambda2)}`, `extinction time ${power(time)}`,
    `mean ${short(mean)}`, `variance ${short(variance)}`, `mode ${mode}`,
  ];
  const scores = ["Hellinger distance:", ...distances, `best: ${data.methods[data.best[i]] ?? "none"}`];
  const spans = (texts) => [element("br", ""), ...texts.map((text) => element("span", text))];
  const heading = element("strong", `${pointName(i)}: ${data.regimes[data.regime[i]][0].toLowerCase()}`);
  byId("numbers").replaceChildren(heading, ...spans(exact), ...spans(scores));
}

// The least of `cost(x0, x1, y0, y1)` among the cells shown.
function nearest(cost) {
  let [best, least] = [chosen, Infinity];
  for (const i of cells) {
    const value = cost(...row("box", i));
    if (value < least) [best, least] = [i, value];
  }
  return best;
}
const cellAt = (u, v) => nearest((x0, x1, y0, y1) =>
  Math.hypot(Math.max(x0 - u, u - x1, 0), Math.max(y0 - v, v - y1, 0)));

function under(event) {
  const scale = byId("map").width / byId("map").clientWidth;
  return cellAt(
    (event.offsetX * scale - toX(0)) / (toX(1) - toX(0)),
    (event.offsetY * scale - toY(0)) / (toY(1) - toY(0)),
  );
}

function choose(i) {
  chosen = i;
  drawMap();
  drawDistribution(i);
  showNumbers(i);
}

function showFacet(value) {
  cells = [...Array(count).keys()].filter((i) => data.facet === null || row("key", i)[data.facet] === value);
  choose(cellAt(0.4, 0.5));
}

const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };
byId("map").addEventListener("pointermove", (event) => showNumbers(under(event)));
byId("map").addEventListener("pointerleave", () => showNumbers(chosen));
byId("map").addEventListener("click", (event) => choose(under(event)));
byId("map").addEventListener("keydown", (event) => {
  if (!(event.key in ARROWS)) return;
  event.preventDefault();
  const [[du, dv], [a0, a1, b0, b1]] = [ARROWS[event.key], row("box", chosen)];
  choose(nearest((x0, x1, y0, y1) => {
    const [dx, dy] = [x0 + x1 - a0 - a1, y0 + y1 - b0 - b1];
    return dx * du + dy * dv > 0 ? Math.hypot(dx, dy) : Infinity;
  }));
});

showKey("regimes", data.regimes);
const facets = [...new Set([...Array(count).keys()].map((i) => row("key", i)[data.facet]))];
if (data.facet !== null) {
  const [name, select] = byId("facet").children;
  byId("facet").hidden = false;
  name.textContent = data.keys[data.facet];
  select.replaceChildren(...facets.map((value) => element("option", value)));
  select.addEventListener("change", () => showFacet(facets[select.selectedIndex]));
}
showFacet(facets[0]);
