// The table of recordings, which can be sorted and filtered, and the tables by condition.

const FIRST_ROWS = 12, DARKEST_BPM = 60, MOST_METHOD_COLUMNS = 14;
const naturally = new Intl.Collator(undefined, {numeric: true}).compare;
const listing = {sortedBy: null, isDescending: true, showsAll: false};
const levels = data.breakdowns.flatMap(({name, levels}) => levels.map(level => ({...level, title: `${name}: ${level.value}`})));

// Only such a heading may break within a word.
const isLong = title => title.split(" ").some(word => word.length > 11);
const heat = bpm => isKnown(bpm) ? `background: rgba(214, 72, 40, ${(0.55 * Math.min(bpm / DARKEST_BPM, 1) ** 0.7).toFixed(3)})` : null;

/** `method` is a method's number, or null for all. The column with `isMain` is sorted by at first. */
function columnsFor(method) {
  const of = (name, own = method) => recording => recording.traces[own]?.[name];
  const overAll = name => recording => mean(recording.traces.map(trace => trace?.[name]));
  const name = {id: "name", title: "Recording", value: recording => recording.name, isText: true};
  const truth = {id: "truth", title: "Ground truth (bpm)", value: method === null ? overAll("truth") : of("truth")};
  const isScored = data.ranges !== null, shown = isScored ? "error" : "estimate";
  if (method === null) {
    const each = data.methods.map(({name}, own) => ({id: `method ${own}`, title: name, value: of(shown, own), isError: isScored, method: own, isWide: true}));
    const main = {id: shown, title: `Mean ${shown} (bpm)`, value: overAll(shown), isError: isScored, isMain: true};
    return [name, isScored && truth, main, ...each.length <= MOST_METHOD_COLUMNS ? each : []].filter(Boolean);
  }
  return [
    name,
    isScored && truth,
    {id: "estimate", title: "Estimate (bpm)", value: of("estimate"), isMain: !isScored},
    isScored && {id: "error", title: "Error (bpm)", value: of("error"), isError: true, isMain: true},
    isScored && {id: "snr", title: "SNR (dB)", value: of("snr"), isWide: true},
    {id: "quality", title: "Signal quality", value: of("quality"), text: value => fixed(value, 2), isWide: true},
    {id: "reliable", title: "Reliable", value: recording => Number(of("reliable")(recording)), text: value => ["no", "yes"][value] ?? "–", isWide: true},
  ].filter(Boolean);
}

function listedRecordings(column) {
  const members = levels[byId("level").value]?.members, sought = byId("search").value.trim().toLowerCase();
  const matches = ({name, subject}) => `${name}\n${subject}`.toLowerCase().includes(sought);
  const sign = listing.isDescending ? -1 : 1;
  return (members?.map(number => data.recordings[number]) ?? data.recordings).filter(matches).sort((first, second) => {
    const [a, b] = [first, second].map(column.value);
    return column.isText ? sign * naturally(a, b) : isKnown(b) - isKnown(a) || sign * (a - b) || naturally(first.name, second.name);
  });
}

function showRecordings() {
  const method = byId("method").value === "" ? null : Number(byId("method").value), columns = columnsFor(method);
  const sorted = columns.find(({id}) => id === listing.sortedBy) ?? columns.find(({isMain}) => isMain);
  const order = listedRecordings(sorted), shown = listing.showsAll ? order : order.slice(0, FIRST_ROWS);
  const classOf = column => [column.isText && "text", column.isWide && "wide-only", isLong(column.title) && "long"].filter(Boolean).join(" ");
  const heading = (column, at) => make("th", {class: classOf(column), "aria-sort": column === sorted ? (listing.isDescending ? "descending" : "ascending") : null},
    make("button", {type: "button", onclick() {
      Object.assign(listing, {sortedBy: column.id, isDescending: column === sorted ? !listing.isDescending : !column.isText});
      showRecordings();
      byId("recording-table").querySelectorAll("th button")[at].focus();
    }}, column.title));
  const cell = (recording, column) => {
    const value = column.value(recording), onclick = () => openRecording(recording, column.method ?? method, order);
    return make("td", {class: classOf(column), style: column.isError ? heat(value) : null, onclick},
      column.isText ? make("button", {type: "button", dir: "auto"}, value) : (column.text ?? fixed)(value));
  };
  byId("recording-table").replaceChildren(
    make("thead", {}, make("tr", {}, columns.map(heading))),
    make("tbody", {}, shown.map(recording => make("tr", {}, columns.map(column => cell(recording, column))))));
  byId("shown").textContent = `Showing ${shown.length} of ${data.recordings.length}.`;
  Object.assign(byId("show-all"), {hidden: shown.length === order.length, textContent: `Show all ${order.length}`});
}

function startRecordings() {
  const methods = data.methods.map(({name}, number) => new Option(name, number));
  byId("method").append(...methods.length > 1 ? [new Option("All methods", ""), ...methods] : methods);
  byId("level").append(new Option("Any", ""), ...levels.map(({title}, number) => new Option(title, number)));
  byId("level").parentElement.hidden = !levels.length;
  for (const id of ["method", "level", "search"]) byId(id).oninput = showRecordings;
  byId("show-all").onclick = () => {
    listing.showsAll = true;
    showRecordings();
  };
  showRecordings();
}

function conditionTable({name, levels: own}) {
  const titles = ["Recordings", ...data.methods.map(method => method.name)];
  const row = ({value, members, errors}) => make("tr", {onclick() {
    byId("level").value = levels.findIndex(level => level.members === members);
    showRecordings();
    byId("recordings").scrollIntoView();
  }},
    make("td", {class: "text"}, make("button", {type: "button", dir: "auto"}, value)),
    make("td", {"data-label": titles[0]}, String(members.length)),
    errors.map((bpm, at) => make("td", {"data-label": titles[at + 1], style: heat(bpm)}, fixed(bpm))));
  return make("table", {class: "heat cards"},
    make("caption", {class: "narrow-only"}, name),
    make("thead", {}, make("tr", {}, make("th", {class: "text long"}, name), titles.map(title => make("th", {class: isLong(title) ? "long" : null}, title)))),
    make("tbody", {}, own.map(row)));
}
