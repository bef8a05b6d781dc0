// One recording by one method: its waveforms, its heart rate over time and its spectrograms.

const SHOWN_SECONDS = [10, 30], INTERVAL = "#1f5f9e2b", GAP = "#0000001a", IN_VIEW = "#d9a40426";

function signalCharts(trace, band) {
  const [bvp, ppg] = [trace.bvp, trace.ppg].map(waveAt), windows = windowsOf(trace);
  const rates = [Math.min(30, Math.floor(band[0])), Math.ceil(Math.max(band[1], highest(windows.flatMap(w => [w.estimate, w.truth]))) + 10)];
  const [bvpSpectra, ppgSpectra] = [bvp, ppg].map(wave => wave && spectrogramOf(wave, rates));
  const view = {from: 0, seconds: Math.min(SHOWN_SECONDS[0], trace.seconds), followers: []};
  view.span = () => [view.from, view.from + view.seconds];
  view.centre = time => {
    view.from = clamp(time - view.seconds / 2, 0, trace.seconds - view.seconds);
    view.followers.forEach(follower => follower.redraw());
  };
  const peaks = [[ppgSpectra, ORANGE], [bvpSpectra, BLUE]].filter(([own]) => own).map(([own, colour]) => [peaksOf(own, band), colour]);
  const parts = [
    (bvp || ppg) && [waveChart(trace, bvp, ppg, view), waveControls(trace, view)],
    rateChart(trace, windows, peaks, view),
    make("div", {class: "pair"},
      bvpSpectra && spectrogramChart("Spectrogram of the BVP", bvpSpectra, rates, band, trace, view),
      ppgSpectra && spectrogramChart("Spectrogram of the ground truth", ppgSpectra, rates, band, trace, view)),
    (bvp || ppg) && make("p", {class: "note"}, "In a spectrogram, darker means more power, relative to the window's peak, and the " +
      "dashed lines mark the protocol's band. Select a moment in it to see the waveform there."),
  ];
  view.centre(firstLookAt(trace, windows));
  return parts.flat().filter(Boolean);
}

/** The middle of the window with the largest error, or else of the recording. */
function firstLookAt(trace, windows) {
  const error = window => Math.abs(window.estimate - window.truth);
  const [worst] = windows.filter(w => isKnown(w.truth) && isKnown(w.estimate)).sort((a, b) => error(b) - error(a));
  return worst ? worst.start + worst.length / 2 : trace.seconds / 2;
}

const gapsOf = trace => [...trace.blind, ...trace.unlabelled ?? []];

function waveChart(trace, bvp, ppg, view) {
  let curves = [];
  const figure = chart({
    title: "Waveform", height: 170, xLabel: "Time (s)", yLabel: "z-score",
    caption: [
      bvp && key("BVP from the video", BLUE), ppg && key("ground truth", ORANGE),
      trace.beats?.length > 0 && key("beat", RED, "5px dotted"), gapsOf(trace).length > 0 && key("no data", GAP, "10px solid"),
    ],
    ranges() {
      curves = [[ppg, ORANGE], [bvp, BLUE]].filter(([wave]) => wave).map(([wave, colour]) => [curveOf(wave, view.span()), colour]);
      const reach = 1.08 * Math.max(2.5, highest(curves.flatMap(([points]) => points.map(([, z]) => Math.abs(z)))));
      return [view.span(), [-reach, reach]];
    },
    paint(pen) {
      for (const gap of gapsOf(trace)) pen.shade(gap, null, GAP);
      for (const [points, colour] of curves) pen.line(points, {colour, width: view.seconds > 30 ? 0.8 : 1.6});
      if (bvp && trace.beats && view.seconds <= 120) pen.dots(trace.beats.map(time => [time, valueAt(bvp, time)]), {colour: RED, radius: 2.5});
    },
  });
  view.followers.push(figure);
  return figure;
}

function waveControls(trace, view) {
  const slider = make("input", {type: "range", class: "seek", min: 0, step: 0.1, "aria-label": "Start of the waveform shown"});
  slider.oninput = () => view.centre(slider.valueAsNumber + view.seconds / 2);
  const lengths = [...SHOWN_SECONDS.filter(seconds => seconds < trace.seconds), trace.seconds];
  const buttons = lengths.map(seconds => make("button", {type: "button", onclick() {
    const middle = view.from + view.seconds / 2;
    view.seconds = seconds;
    view.centre(middle);
  }}, seconds === trace.seconds ? "All" : `${seconds} s`));
  view.followers.push({redraw() {
    Object.assign(slider, {max: trace.seconds - view.seconds, value: view.from, disabled: view.seconds === trace.seconds});
    buttons.forEach((button, at) => button.setAttribute("aria-pressed", lengths[at] === view.seconds));
  }});
  return make("div", {class: "tabs", hidden: lengths.length > 1 ? null : ""}, buttons, slider);
}

function rateChart(trace, windows, peaks, view) {
  const middle = w => w.start + w.length / 2, hasTruth = windows.some(w => isKnown(w.truth));
  // Windows that overlap are drawn one step wide, and the others over their whole length.
  const step = lowest(windows.slice(1).map((w, at) => w.start - windows[at].start).filter(apart => apart > 0));
  const overlap = windows.some((w, at) => at && w.start < windows[at - 1].start + windows[at - 1].length - 0.5);
  const reach = w => (overlap ? Math.min(step, w.length) : w.length) / 2, spanOf = w => [middle(w) - reach(w), middle(w) + reach(w)];
  const course = side => windows.flatMap(w => overlap ? [[middle(w), w[side]]] : [...spanOf(w).map(time => [time, w[side]]), [0, null]]);
  const dotted = overlap ? [] : peaks;
  const values = [...windows.flatMap(w => [w.truth, w.estimate, w.low, w.high]), ...dotted.flatMap(([points]) => points.map(([, bpm]) => bpm))].filter(isKnown);
  const margin = Math.max(4, 0.08 * (highest(values) - lowest(values)));
  const figure = chart({
    title: "Heart rate", height: 180, xLabel: "Time (s)", yLabel: "Heart rate (bpm)",
    caption: [
      key("estimate (○ not reliable)", BLUE), key("90% interval", INTERVAL, "10px solid"), hasTruth && key("ground truth", ORANGE),
      dotted.length > 0 && key("spectrogram peaks, not scored", GREY, "3px dotted"),
      peaks.length > 0 && view.seconds < trace.seconds && key("part shown above", IN_VIEW, "10px solid"),
    ],
    ranges: () => [[0, trace.seconds], values.length ? [lowest(values) - margin, highest(values) + margin] : [40, 180]],
    paint(pen) {
      if (peaks.length && view.seconds < trace.seconds) pen.shade(view.span(), null, IN_VIEW);
      for (const gap of gapsOf(trace)) pen.shade(gap, null, GAP);
      for (const w of windows.filter(w => isKnown(w.low))) pen.shade(spanOf(w), [w.low, w.high], INTERVAL);
      for (const [points, colour] of dotted) pen.dots(points, {colour: `${colour}99`, radius: 1.4});
      if (hasTruth) pen.line(course("truth"), {colour: ORANGE, width: overlap ? 2 : 3});
      pen.line(course("estimate"), {colour: BLUE, width: 1.6});
      const radius = clamp(pen.box[2] / windows.length / 3, 1.2, 4);
      for (const isHollow of [true, false])
        pen.dots(windows.filter(w => !w.reliable === isHollow).map(w => [middle(w), w.estimate]), {colour: BLUE, radius, isHollow});
    },
    probe(pen, x) {
      const time = pen.valueAt(x), w = windows.reduce((a, b) => Math.abs(middle(b) - time) < Math.abs(middle(a) - time) ? b : a);
      return {text: describeWindow(w), select: () => view.centre(time)};
    },
  });
  view.followers.push(figure);
  return figure;
}

function describeWindow(w) {
  return [
    `Window from ${fixed(w.start)} to ${fixed(w.start + w.length)} s`,
    isKnown(w.estimate) && `Estimate ${fixed(w.estimate)} bpm, ${w.reliable ? "reliable" : "not reliable"}`,
    isKnown(w.low) && `90% interval ${fixed(w.low)} to ${fixed(w.high)} bpm`,
    isKnown(w.quality) && `Signal quality ${fixed(w.quality, 2)}`,
    isKnown(w.truth) && `Ground truth ${fixed(w.truth)} bpm`,
    w.status && `Not scored: ${w.status}`,
  ].filter(Boolean).join("\n");
}

function spectrogramChart(title, spectra, rates, band, trace, view) {
  return chart({
    title, height: 220, xLabel: "Time (s)", yLabel: "Frequency (bpm)", caption: `${fixed(spectra.windowS, 0)} s windows`,
    ranges: () => [[0, trace.seconds], rates],
    paint(pen) {
      paintSpectrogram(pen, spectra);
      for (const edge of band) pen.level(edge, {colour: GREY, width: 1, dash: [4, 4]});
    },
    probe: (pen, x) => ({select: () => view.centre(pen.valueAt(x))}),
  });
}
