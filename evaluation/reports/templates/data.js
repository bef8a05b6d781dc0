// The page's data, as packing.py stored it, and small helpers for building the page.

const STEPS = 20, MISSING = -128;
const byId = id => document.getElementById(id);

async function unpack(id) {
  const text = atob(byId(id).textContent), bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Response(stream).arrayBuffer();
}

const data = JSON.parse(new TextDecoder().decode(await unpack("data")));
const storedSamples = new Int8Array(await unpack("waves"));

/** A waveform in z-scores, with NaN in its gaps. */
function waveAt(place) {
  if (!place) return null;
  const steps = storedSamples.subarray(place.at, place.at + place.count);
  const samples = Float32Array.from(steps, step => step === MISSING ? NaN : Math.sinh(step / STEPS));
  return {samples, hz: place.hz, seconds: place.count / place.hz};
}

/** A trace's windows are stored as columns. This gives them as rows. */
function windowsOf(trace) {
  const columns = Object.entries(trace.windows);
  return trace.windows.start.map((_, at) => Object.fromEntries(columns.map(([name, values]) => [name, values[at]])));
}

/** An element. A child that is a string stays text, whatever it holds. */
function make(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element[name] = value;
    else if (value !== null && value !== undefined) element.setAttribute(name, value);
  }
  element.append(...children.flat().filter(child => child !== null && child !== undefined && child !== false));
  return element;
}

const isKnown = Number.isFinite;
const fixed = (value, decimals = 1) => isKnown(value) ? value.toFixed(decimals).replace("-", "−") : "–";
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const lowest = values => values.reduce((a, b) => b < a ? b : a, Infinity);
const highest = values => values.reduce((a, b) => b > a ? b : a, -Infinity);

function mean(values) {
  const known = values.filter(isKnown);
  return known.length ? known.reduce((a, b) => a + b) / known.length : null;
}
