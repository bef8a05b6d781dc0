// The grid of scatter and Bland-Altman plots, and the curves of error against coverage.

const COLOURS = ["#1f77b4", "#ff7f0e", "#2ca02c", "#d62728", "#9467bd", "#8c564b", "#e377c2", "#7f7f7f", "#bcbd22", "#17becf"];
const REACH_PX = 12;

function agreementPlots({name, agreement}, method) {
  const windows = data.recordings.flatMap(recording => {
    const trace = recording.traces[method];
    return trace ? windowsOf(trace).filter(w => !w.status).map(w => ({...w, recording})) : [];
  });
  const alpha = Math.round(255 * clamp(8 / Math.sqrt(windows.length), 0.1, 0.7)).toString(16);
  const plot = (options, yRange, placeOf, guides) => {
    const points = windows.map(placeOf);
    return chart({
      ...options, height: 190, ranges: () => [data.ranges.rates, yRange],
      paint(pen) {
        guides(pen);
        pen.dots(points, {colour: BLUE + alpha, radius: points.length < 200 ? 3.5 : 2});
      },
      probe(pen, x, y) {
        const distances = points.map(point => Math.hypot(pen.x(point[0]) - x, pen.y(point[1]) - y)), nearest = lowest(distances);
        const w = nearest < REACH_PX && windows[distances.indexOf(nearest)];
        return w && {text: `${w.recording.name}\n${describeWindow(w)}`, select: () => openRecording(w.recording, method)};
      },
    });
  };
  const solid = {colour: GREY, width: 1};
  return make("div", {},
    plot({title: name, caption: `n = ${windows.length}`, xLabel: "Ground truth (bpm)", yLabel: "Estimate (bpm)"},
      data.ranges.rates, w => [w.truth, w.estimate], pen => pen.line(data.ranges.rates.map(bpm => [bpm, bpm]), solid)),
    plot({title: "", caption: agreement.caption, xLabel: "Mean of the two (bpm)", yLabel: "Estimate − truth (bpm)"},
      data.ranges.errors, w => [(w.truth + w.estimate) / 2, w.estimate - w.truth], pen => {
        pen.level(agreement.bias, solid);
        for (const limit of agreement.limits) pen.level(limit, {colour: RED, width: 1, dash: [5, 3]});
      }));
}

function coverageChart(methods) {
  const colourOf = at => COLOURS[at % COLOURS.length], isDashed = at => at >= COLOURS.length;
  const worst = highest(methods.flatMap(({agreement}) => agreement.coverage.map(([, bpm]) => bpm)));
  return chart({
    title: "", height: 280, xLabel: "Windows kept, highest signal quality first (%)", yLabel: "MAE of those windows (bpm)",
    caption: methods.map(({name}, at) => key(name, colourOf(at), isDashed(at) ? "3px dotted" : "3px solid")),
    ranges: () => [[0, 102], [-0.02, 1.05].map(share => share * Math.max(worst, 0.1))],
    paint(pen) {
      methods.forEach(({agreement}, at) => {
        pen.line(agreement.coverage, {colour: colourOf(at), width: 1.8, dash: isDashed(at) ? [3, 3] : []});
        if (agreement.reliable) pen.dots([agreement.reliable], {colour: colourOf(at), radius: 4});
      });
    },
  });
}
