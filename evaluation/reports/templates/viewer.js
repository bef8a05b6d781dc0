// The dialog that shows one recording. Its address, as in #recording=a&method=POS, can be shared.

const WRONG_BPM = 5;
const DRAWN_LABELS = {ecg: "the ECG's R peaks", intervals: "beat intervals", hr: "a heart rate monitor's readings"};

/** `order` has the recordings that the arrows step through. */
function openRecording(recording, method, order = data.recordings) {
  const dialog = byId("viewer"), wanted = method;
  if (!recording.traces[method]) method = worstMethod(recording);
  const trace = recording.traces[method], place = order.indexOf(recording);
  byId("viewer-name").textContent = recording.name;
  for (const [id, other] of [["previous", order[place - 1]], ["next", order[place + 1]]])
    Object.assign(byId(id), {disabled: !other, onclick: () => openRecording(other, wanted ?? method, order)});
  const about = Object.entries(recording.conditions).map(([name, value]) => `${name}: ${value}`);
  const findings = findingsOf(recording, trace), hadFocus = byId("viewer-body").contains(document.activeElement);
  byId("viewer-body").replaceChildren(...[
    make("p", {class: "note"}, [`Subject: ${recording.subject}`, `${fixed(trace.seconds)} s`, ...about].flatMap(text => [" · ", make("bdi", {}, text)]).slice(1)),
    data.methods.length > 1 && methodTabs(recording, method, order),
    factsOf(recording, trace),
    findings.length > 0 && make("p", {class: "alert", id: "findings"}, findings.join(" ")),
    ...signalCharts(trace, data.band),
    make("p", {class: "note"}, remarksOn(trace).join(" ")),
  ].filter(Boolean));
  if (!dialog.open) dialog.showModal();
  if (hadFocus) dialog.querySelector(".tabs [aria-pressed=true]")?.focus({preventScroll: true});
  history.replaceState(null, "", `#${new URLSearchParams({recording: recording.name, method: data.methods[method].name})}`);
}

function worstMethod({traces}) {
  const errors = traces.map(trace => trace ? trace.error ?? -1 : -2);
  return errors.indexOf(highest(errors));
}

function methodTabs(recording, shown, order) {
  return make("div", {class: "tabs"}, data.methods.map(({name}, method) => {
    const trace = recording.traces[method], onclick = () => openRecording(recording, method, order);
    return make("button", {type: "button", "aria-pressed": method === shown, disabled: trace ? null : "", onclick},
      make("bdi", {}, name), isKnown(trace?.error) && make("small", {title: "Error (bpm)"}, fixed(trace.error)));
  }));
}

function factsOf(recording, trace) {
  const facts = [
    ["Error", trace.error, " bpm"], ["Estimate", trace.estimate, " bpm"], ["Ground truth", trace.truth, " bpm"], ["SNR", trace.snr, " dB"],
  ].filter(([, value]) => isKnown(value)).map(([name, value, unit]) => [name, fixed(value) + unit]);
  facts.push(["Signal quality (0 to 1)", fixed(trace.quality, 2)], ["Reliable", trace.reliable ? "yes" : "no"]);
  return make("dl", {class: "facts"},
    facts.map(([name, text]) => make("div", {}, make("dt", {}, name), make("dd", {}, text))),
    Boolean(recording.face) && make("img", {class: "face", alt: "The face at four moments", src: `data:image/jpeg;base64,${recording.face}`}));
}

/** What the numbers alone say of a failure. */
function findingsOf(recording, trace) {
  const windows = windowsOf(trace), findings = [];
  const wrong = windows.filter(w => !w.status && Math.abs(w.estimate - w.truth) > WRONG_BPM);
  const mostly = test => wrong.filter(test).length > wrong.length / 2, isMultiple = factor => w => Math.abs(w.estimate / w.truth / factor - 1) < 0.06;
  if (wrong.length && windows.length > 1) findings.push(`The error is over ${WRONG_BPM} bpm in ${wrong.length} of ${windows.length} windows.`);
  const where = windows.length > 1 ? "In most of those, the estimate" : "The estimate";
  if (mostly(isMultiple(2))) findings.push(`${where} is about twice the ground truth, so the second harmonic may have been taken for the pulse.`);
  else if (mostly(isMultiple(0.5))) findings.push(`${where} is about half the ground truth.`);
  else if (mostly(w => w.estimate < w.truth && w.estimate < 1.4 * data.band[0]))
    findings.push(`${where} lies near the low end of the band, where motion and changes of light are strongest.`);
  const others = recording.traces.filter(other => other !== trace && isKnown(other?.error));
  if (trace.error > WRONG_BPM && others.length) {
    const nWrong = others.filter(other => other.error > WRONG_BPM).length;
    findings.push(nWrong === others.length
      ? `Every method is over ${WRONG_BPM} bpm off here, so check the video and the ground truth.`
      : `Of the other methods, ${others.length - nWrong} of ${others.length} came within ${WRONG_BPM} bpm.`);
  }
  const reasons = windows.map(w => w.status).filter(status => status && status !== "no label");
  if (reasons.length) findings.push(`Windows that are not scored: ${reasons.length} of ${windows.length} (${[...new Set(reasons)].join("; ")}).`);
  return findings;
}

function remarksOn(trace) {
  if (!("bvp" in trace)) return ["This recording's waveforms are left out to keep the report small. They are in predictions.h5."];
  return [
    trace.bvp ? "The waveforms are band-pass filtered as the protocol does." : "The BVP is flat, missing or too short to draw.",
    trace.bvp && !trace.isSigned && "The sign of this BVP is not known, so it may be upside down.",
    trace.source in DRAWN_LABELS && `The ground truth is drawn from ${DRAWN_LABELS[trace.source]}, so its shape means nothing.`,
    trace.source === "pseudo" && "The ground truth is a pseudo label, and does not come from a sensor.",
  ].filter(Boolean);
}

function startViewer() {
  const dialog = byId("viewer");
  byId("close").onclick = () => dialog.close();
  dialog.onclose = () => dialog.open || history.replaceState(null, "", location.pathname + location.search);
  dialog.onclick = ({target, clientX: x, clientY: y}) => {
    const {left, right, top, bottom} = dialog.getBoundingClientRect();
    if (target === dialog && (x < left || x > right || y < top || y > bottom)) dialog.close();
  };
  addEventListener("keydown", event => {
    const id = {ArrowLeft: "previous", ArrowRight: "next"}[event.key];
    if (dialog.open && id && !event.altKey && !event.target.matches("input")) byId(id).click();
  });
  const openAddress = () => {
    const asked = new URLSearchParams(location.hash.slice(1));
    const recording = data.recordings.find(({name}) => name === asked.get("recording"));
    if (recording) openRecording(recording, data.methods.findIndex(({name}) => name === asked.get("method")));
  };
  addEventListener("hashchange", openAddress);
  openAddress();
}
