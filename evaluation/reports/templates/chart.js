// Plots on a canvas that follows the width of its place.

const BLUE = "#1f5f9e", RED = "#b3382c", ORANGE = "#d9730d", GREY = "#666e7a";
const MARGIN = {left: 52, right: 10, top: 6, bottom: 36};

function ticksOf([low, high], most) {
  const least = (high - low) / Math.max(most, 2), power = 10 ** Math.floor(Math.log10(least));
  const step = power * [1, 2, 5, 10].find(factor => factor * power >= least), ticks = [];
  for (let n = Math.ceil(low / step); n * step <= high; n++) ticks.push(Number((n * step).toPrecision(10)));
  return ticks;
}

/** Draws in the units of the data. A point that is not known lifts the pen. */
class Pen {
  constructor(context, width, height, xRange, yRange) {
    Object.assign(this, {context, xRange, yRange});
    this.box = [MARGIN.left, MARGIN.top, width - MARGIN.left - MARGIN.right, height - MARGIN.top - MARGIN.bottom];
  }

  x(value) { return this.box[0] + this.box[2] * (value - this.xRange[0]) / (this.xRange[1] - this.xRange[0]); }
  y(value) { return this.box[1] + this.box[3] * (this.yRange[1] - value) / (this.yRange[1] - this.yRange[0]); }
  valueAt(px) { return this.xRange[0] + (this.xRange[1] - this.xRange[0]) * (px - this.box[0]) / this.box[2]; }

  axes(xLabel, yLabel) {
    const {context} = this, [left, top, width, height] = this.box, text = tick => String(tick).replace("-", "−");
    Object.assign(context, {font: "11px system-ui, sans-serif", fillStyle: "#59616e", textAlign: "right", textBaseline: "middle"});
    for (const tick of ticksOf(this.yRange, height / 24)) {
      this.level(tick, {colour: "#e9ecf0", width: 1});
      context.fillText(text(tick), left - 6, this.y(tick));
    }
    context.textAlign = "center";
    for (const tick of ticksOf(this.xRange, Math.min(width / 34, 14))) {
      context.fillRect(Math.round(this.x(tick)), top + height, 1, 4);
      context.fillText(text(tick), this.x(tick), top + height + 12);
    }
    context.fillRect(left, top + height, width, 1);
    context.fillText(xLabel, left + width / 2, top + height + 28, width + 2 * MARGIN.right);
    context.save();
    context.rotate(-Math.PI / 2);
    context.fillText(yLabel, -top - height / 2, 9, height + 2 * MARGIN.top);
    context.restore();
    context.beginPath();
    context.rect(...this.box);
    context.clip();
  }

  line(points, {colour, width = 1.5, dash = []}) {
    const {context} = this;
    Object.assign(context, {strokeStyle: colour, lineWidth: width, lineJoin: "round"});
    context.setLineDash(dash);
    context.beginPath();
    let isDown = false;
    for (const [x, y] of points) {
      if (isKnown(y)) context[isDown ? "lineTo" : "moveTo"](this.x(x), this.y(y));
      isDown = isKnown(y);
    }
    context.stroke();
  }

  level(y, style) { this.line(this.xRange.map(x => [x, y]), style); }

  dots(points, {colour, radius = 3, isHollow = false}) {
    const {context} = this;
    Object.assign(context, {fillStyle: isHollow ? "#fff" : colour, strokeStyle: colour, lineWidth: 1.2});
    context.setLineDash([]);
    for (const [x, y] of points.filter(([, y]) => isKnown(y))) {
      context.beginPath();
      context.arc(this.x(x), this.y(y), radius, 0, 2 * Math.PI);
      context.fill();
      if (isHollow) context.stroke();
    }
  }

  area([x0, x1], [y0, y1]) {
    const [left, right] = [x0, x1].map(x => Math.round(this.x(x)));
    return [left, this.y(y1), Math.max(right - left, 0), this.y(y0) - this.y(y1)];
  }

  shade(xs, ys, colour) {
    this.context.fillStyle = colour;
    this.context.fillRect(...this.area(xs, ys ?? this.yRange));
  }

  image(picture, xs, ys) { this.context.drawImage(picture, ...this.area(xs, ys)); }
}

const key = (text, colour, stroke = "3px solid") => make("span", {class: "key", style: `--stroke: ${stroke} ${colour}`}, make("bdi", {}, text));

function showTip(event, text) {
  const tip = byId("tip");
  tip.hidden = !text;
  if (!text) return;
  (event.target.closest("dialog") ?? document.body).append(tip);  // a dialog covers all else
  tip.textContent = text;
  tip.style.left = `${clamp(event.clientX + 14, 0, document.documentElement.clientWidth - tip.offsetWidth - 4)}px`;
  tip.style.top = `${event.clientY - tip.offsetHeight - 8}px`;
}

/**
 * A figure with a `redraw` method. `ranges()` gives the two axes' ranges, and `paint(pen)` draws.
 * `probe(pen, x, y)` may give, for a place in pixels, a `text` to show and what to do on `select`.
 */
function chart({title, caption = [], height, xLabel, yLabel, ranges, paint, probe}) {
  const canvas = make("canvas", {role: "img", "aria-label": `${title} ${yLabel} against ${xLabel}`.trim(), style: `height: ${height}px`});
  const figure = make("figure", {class: "chart"}, make("figcaption", {}, title && make("b", {dir: "auto"}, title), caption), canvas);
  let pen = null;
  figure.redraw = () => {
    const width = canvas.clientWidth, context = canvas.getContext("2d");
    if (!width) return;
    Object.assign(canvas, {width: Math.round(width * devicePixelRatio), height: Math.round(height * devicePixelRatio)});
    context.scale(devicePixelRatio, devicePixelRatio);
    pen = new Pen(context, width, height, ...ranges());
    pen.axes(xLabel, yLabel);
    paint(pen);
  };
  const found = event => pen && probe?.(pen, event.offsetX, event.offsetY);
  canvas.onmousemove = event => {
    const target = found(event);
    canvas.style.cursor = target?.select ? "pointer" : "";
    showTip(event, target?.text);
  };
  canvas.onmouseleave = event => showTip(event, null);
  canvas.onclick = event => {
    showTip(event, null);
    found(event)?.select?.();
  };
  new ResizeObserver(figure.redraw).observe(canvas);
  return figure;
}
