// Spectrograms and smooth curves, worked out from the stored waveforms when a recording is opened.

const SPECTRUM_WINDOW_S = 10, MOST_COLUMNS = 400, LANCZOS_LOBES = 6;
const SHADES = [[255, 255, 255], [205, 226, 240], [110, 166, 208], [31, 95, 158], [10, 30, 70]];

/** The power in sliding windows, at each whole bpm. Each window is scaled to its own peak. */
function spectrogramOf({samples, hz}, [lowBpm, highBpm]) {
  const length = Math.min(Math.round(SPECTRUM_WINDOW_S * hz), Math.ceil(0.75 * samples.length));
  const hop = Math.max(Math.round(hz / 2), Math.ceil(samples.length / MOST_COLUMNS), 1);
  const nRates = Math.floor(Math.min(highBpm, 30 * hz) - lowBpm) + 1, columns = [];
  for (let start = 0; start + length <= samples.length; start += hop) {
    const part = samples.subarray(start, start + length);
    const tapered = part.map((value, at) => (value || 0) * Math.sin(Math.PI * (at + 0.5) / length) ** 2);
    const power = Array.from({length: nRates}, (_, at) => powerAt(tapered, (lowBpm + at) / 60 / hz));
    const top = highest(power), isLive = top > 0 && part.filter(isKnown).length > length / 2;
    columns.push({time: (start + length / 2) / hz, power: isLive ? power.map(p => p / top) : null});
  }
  return {columns, lowBpm, nRates, hopS: hop / hz, windowS: length / hz};
}

/** Goertzel's algorithm. */
function powerAt(samples, cyclesPerSample) {
  const factor = 2 * Math.cos(2 * Math.PI * cyclesPerSample);
  let last = 0, before = 0;
  for (let at = 0; at < samples.length; at++) {
    const next = samples[at] + factor * last - before;
    before = last;
    last = next;
  }
  return Math.max(last * last + before * before - factor * last * before, 0);
}

/** The time and the rate of each window's highest peak within the band. */
function peaksOf({columns, lowBpm}, [fromBpm, toBpm]) {
  const first = Math.max(Math.ceil(fromBpm - lowBpm), 0);
  return columns.map(({time, power}) => {
    const inBand = power?.slice(first, Math.floor(toBpm - lowBpm) + 1);
    return [time, inBand ? lowBpm + first + inBand.indexOf(highest(inBand)) : null];
  });
}

function paintSpectrogram(pen, {columns, lowBpm, nRates, hopS}) {
  const picture = make("canvas", {width: columns.length, height: nRates}), pixels = new ImageData(columns.length, nRates);
  columns.forEach(({power}, column) => power?.forEach((share, rate) => {
    const level = Math.min(share ** 0.7, 0.999) * (SHADES.length - 1);
    const [from, to] = SHADES.slice(Math.floor(level));
    const colour = from.map((value, channel) => value + (to[channel] - value) * (level % 1));
    pixels.data.set([...colour, 255], 4 * ((nRates - 1 - rate) * columns.length + column));
  }));
  picture.getContext("2d").putImageData(pixels, 0, 0);
  pen.image(picture, [columns[0].time - hopS / 2, columns.at(-1).time + hopS / 2], [lowBpm - 0.5, lowBpm + nRates - 0.5]);
}

/** The waveform between its samples, by Lanczos interpolation: a large run stores only 10 a second. */
function valueAt({samples, hz}, time) {
  const place = time * hz, sinc = x => x ? Math.sin(Math.PI * x) / (Math.PI * x) : 1;
  if (!isKnown(samples[Math.round(place)])) return NaN;
  let sum = 0;
  for (let at = Math.ceil(place - LANCZOS_LOBES); at <= place + LANCZOS_LOBES; at++)
    sum += (samples[at] || 0) * sinc(place - at) * sinc((place - at) / LANCZOS_LOBES);
  return sum;
}

function curveOf(wave, [from, to]) {
  const count = Math.ceil((to - from) * 60);
  if (count > 20000) {  // too long for the shape of a beat to show
    const first = Math.floor(from * wave.hz);
    return Array.from(wave.samples.subarray(first, to * wave.hz), (value, at) => [(first + at) / wave.hz, value]);
  }
  return Array.from({length: count + 1}, (_, at) => from + (to - from) * at / count).map(time => [time, valueAt(wave, time)]);
}
