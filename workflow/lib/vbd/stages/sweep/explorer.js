// The interactive phase diagram. explorer.py lays out the data.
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
  depths: Uint16Array, timeShare: Float32Array, simulated: Int8Array, lasting: Int8Array,
};
for (const [name, Type] of Object.entries(types)) data[name] = await unpack(data[name], Type);
for (const layer of data.layers) {
  layer.shares = await unpack(layer.shares, Float32Array);
  layer.values = await unpack(layer.values, Float64Array);
}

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

// A share from 0 to 1 as a colour between those of the ramp.
function ramp(share) {
  if (Number.isNaN(share)) return null;
  const place = Math.min(Math.max(share, 0), 1) * (data.ramp.length - 1);
  const below = Math.min(Math.floor(place), data.ramp.length - 2);
  const channel = (k, at) => parseInt(data.ramp[k].slice(at, at + 2), 16);
  const mixed = (at) => channel(below, at) + (place - below) * (channel(below + 1, at) - channel(below, at));
  return `rgb(${[1, 3, 5].map(mixed).map(Math.round)})`;
}

// What the map can show. Each has a key of swatches, or ticks on the ramp.
const decades = -Math.log10(data.distanceFloor);
const ADDED = data.layers.map(({ name, ticks, shares }) => ({ name, ticks, colour: (i) => ramp(shares[i]) }));
const LAYERS = ADDED.length && data.lasting.every(Boolean) ? ADDED : [
  { name: "Regime", key: data.regimes, colour: (i) => data.regimes[data.regime[i]]?.[1] },
  { name: "Extinction time", ticks: data.timeTicks, colour: (i) => ramp(data.timeShare[i]) },
  ...ADDED,
  { name: "Best method", key: data.methods, colour: (i) => data.methods[data.best[i]]?.[1] },
  ...data.methods.map(([name], m) => ({
    name: `Distance of ${name}`,
    ticks: Array.from({ length: decades + 1 }, (_, k) => [k / decades, short(10 ** (k - decades), 1)]),
    colour: (i) => ramp(1 + Math.log10(row("hellinger", i)[m]) / decades),
  })),
];

const hidden = new Set();
let layer = LAYERS[0];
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
    pen.fillStyle = layer.colour(i) ?? data.nullColour;
    pen.fillRect(...rectangle(i));
  }
  Object.assign(pen, { fillStyle: "#fff", strokeStyle: "#000", lineWidth: 1 });
  for (const [left, top, width, height] of cells.filter((i) => data.simulated[i]).map(rectangle)) {
    pen.beginPath();
    pen.arc(left + width / 2, top + height / 2, 4, 0, 2 * Math.PI);
    pen.fill();
    pen.stroke();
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

const DECADES_SHOWN = 6;

// The vertical axis: where a probability lies on it, from 0 to 1, and its ticks.
function probabilityAxis(peak) {
  if (!byId("log").checked) return [(p) => p / (1.5 * peak), ticks(0, 1.5 * peak, 0)];
  const top = Math.ceil(Math.log10(1.5 * peak));
  const marks = Array.from({ length: DECADES_SHOWN + 1 }, (_, k) => [1 - k / DECADES_SHOWN, `1e${top - k}`]);
  return [(p) => 1 + (Math.log10(p) - top) / DECADES_SHOWN, marks];
}

function drawDistribution(i) {
  const pen = blank("plot");
  const [first, stride, stored, offset] = row("states", i);
  const peaks = row("peaks", i);
  const depth = (c, k) => data.depths[offset + c * stored + k] / 1024; // decades below the peak
  const faint = (k) => depth(data.exact, k) > (byId("log").checked ? DECADES_SHOWN : 3.7);
  let [start, stop] = [0, stored];
  while (stop - start > 8 && faint(stop - 2)) stop--;
  while (stop - start > 8 && faint(start + 1)) start++;
  const shown = Array.from({ length: stop - start }, (_, k) => start + k);
  const [place, marks] = probabilityAxis(peaks[data.exact]);
  const x = (k) => toX((k - start + 0.5) / shown.length);
  const y = (c, k) => toY(place(peaks[c] * 10 ** -depth(c, k)));
  const width = (0.85 * (toX(1) - toX(0))) / shown.length;
  pen.save();
  pen.beginPath();
  pen.rect(toX(0), toY(1), toX(1) - toX(0), toY(0) - toY(1));
  pen.clip();
  pen.fillStyle = data.nullColour;
  for (const k of hidden.has(data.exact) ? [] : shown) {
    pen.fillRect(x(k) - width / 2, y(data.exact, k), width, toY(0) - y(data.exact, k));
  }
  data.curves.forEach(([, colour, dashes], c) => {
    if (c === data.exact || hidden.has(c) || Number.isNaN(peaks[c])) return;
    Object.assign(pen, { strokeStyle: colour, lineWidth: 3.5 });
    pen.setLineDash(dashes.map((length) => length * pen.lineWidth));
    pen.beginPath();
    for (const k of shown) pen.lineTo(x(k), y(c, k));
    pen.stroke();
  });
  pen.restore();
  const label = stride > 1 ? `n (one state in ${stride} is drawn)` : "n";
  const states = ticks(first + (start - 0.5) * stride, first + (stop - 0.5) * stride, 1);
  drawFrame(pen, [{ label, ticks: states }, { label: data.lasting[i] ? "P(n) in the long run" : "f(n)", ticks: marks }], pointName(i));
  pen.canvas.setAttribute("aria-label", `Distributions at ${pointName(i)}`);
  showCurveKey(i);
}

const element = (tag, textContent) => Object.assign(document.createElement(tag), { textContent });

function showMapKey() {
  if (layer.ticks) {
    const bar = Object.assign(element("div", ""), { className: "ramp" });
    bar.style.background = `linear-gradient(to right, ${data.ramp})`;
    for (const [share, text] of layer.ticks) bar.appendChild(element("span", text)).style.left = `${100 * share}%`;
    return byId("regimes").replaceChildren(bar);
  }
  byId("regimes").replaceChildren(...layer.key.map(([name, colour]) => {
    const [entry, swatch] = [element("span", name), element("i", "")];
    swatch.style.background = colour;
    entry.prepend(swatch);
    return entry;
  }));
}

function showCurveKey(i) {
  byId("curves").replaceChildren(...data.curves.map(([name, colour, dashes], c) => {
    const label = c === data.exact && data.simulated[i] ? "Simulated" : name;
    const button = element("button", Number.isNaN(row("peaks", i)[c]) ? `${label} (does not apply)` : label);
    const [ink, width] = c === data.exact ? [data.nullColour, 10] : [colour, 2];
    const look = `stroke="${ink}" stroke-width="${width}" stroke-dasharray="${dashes.map((d) => 2 * d)}"`;
    button.insertAdjacentHTML("afterbegin", `<svg width="26" height="10"><path d="M0 5H26" ${look}/></svg>`);
    button.setAttribute("aria-pressed", !hidden.has(c));
    button.addEventListener("click", () => {
      if (!hidden.delete(c)) hidden.add(c);
      drawDistribution(i);
      byId("curves").children[c].focus();
    });
    return button;
  }));
}

function lifetime(log10) {
  if (data.days === null) return power(log10);
  const years = log10 + Math.log10(data.days / 365.25);
  return years > 0.3 ? `${power(years)} years` : `${power(log10 + Math.log10(data.days))} days`;
}

function showNumbers(i) {
  const at = Object.fromEntries(data.numberNames.map((name, k) => [name, row("numbers", i)[k]]));
  const error = (x, unit = "") => (Number.isNaN(x) ? "" : ` ± ${short(x, 2)}${unit}`);
  const exact = [
    [at.log10_lambda1, (x) => `λ1 = ${power(x)}${error(100 * Math.LN10 * at.log10_lambda1_error, "%")}`],
    [at.log10_lambda1_bound ?? NaN, (x) => `λ1 below ${power(x)}, too small to measure`],
    [at.log10_lambda2, (x) => `λ2 = ${power(x)}`],
    [at.log10_extinction_time, (x) => `extinction time ${lifetime(x)}`],
    [at.mean, (x) => `mean ${short(x)}${error(at.mean_error)}`],
    [at.variance, (x) => `variance ${short(x)}`],
    [at.mode, (x) => `mode ${x}`],
    [at.mass_at_limit > 1e-9 ? at.mass_at_limit : NaN, (x) => `mass at the limit ${short(x, 2)}`],
  ].filter(([x]) => !Number.isNaN(x)).map(([x, words]) => words(x));
  const formats = { time: lifetime, power, plain: short };
  const added = data.layers.filter(({ values }) => !Number.isNaN(values[i]))
    .map(({ name, format, values }) => `${name}: ${formats[format](values[i])}`);
  const distances = [...(data.lasting[i] ? [] : row("hellinger", i))].map((h, m) =>
    `${data.methods[m][0]} ${Number.isNaN(h) ? "–" : h < 1e-14 ? "< 1e-14" : short(h, 3)}`);
  const scores = ["Hellinger distance:", ...distances, `best: ${data.methods[data.best[i]]?.[0] ?? "none"}`];
  const spans = (texts) => (texts.length ? [element("br", ""), ...texts.map((text) => element("span", text))] : []);
  const regime = data.regimes[data.regime[i]]?.[0].toLowerCase() ?? (data.lasting[i] ? "no extinction" : "undecided");
  const heading = element("strong", `${pointName(i)}: ${regime}${data.simulated[i] ? " (simulated)" : ""}`);
  byId("numbers").replaceChildren(heading, ...spans(exact), ...spans(added), ...spans(distances.length ? scores : []));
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

byId("layer").replaceChildren(...LAYERS.map(({ name }) => element("option", name)));
byId("layer").addEventListener("change", () => {
  layer = LAYERS[byId("layer").selectedIndex];
  showMapKey();
  drawMap();
});
byId("log").addEventListener("change", () => drawDistribution(chosen));
showMapKey();
const facets = [...new Set([...Array(count).keys()].map((i) => row("key", i)[data.facet]))];
if (data.facet !== null) {
  const [name, select] = byId("facet").children;
  byId("facet").hidden = false;
  name.textContent = data.keys[data.facet];
  select.replaceChildren(...facets.map((value) => element("option", value)));
  select.addEventListener("change", () => showFacet(facets[select.selectedIndex]));
}
showFacet(facets[0]);
