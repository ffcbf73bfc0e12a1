// The telltales, the lists and the scrubber's lanes. Words from logs and files only ever become text nodes.

const ICONS = { information: "information", warning: "sound", reversing_sound: "sound", unavailable: "unavailable", reversing: "reversing", rear_camera: "reversing", moving_off: "moving_off", brake: "brake" };
const FLASHING = ["warning", "collision_warning"];
const LANE_PX = 13, LANE_LABEL_PX = 110, AXIS_PX = 16, LISTED_EVENTS = 200;

const spoken = (signal) => signal.replaceAll("_", " ");

function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

function tinted(node, colour) {
  if (colour) node.style.setProperty("--lamp", colour);
  return node;
}

function clockText(t) {
  if (t < 600) return `${t.toFixed(2)} s`;
  const hundredths = Math.round(t * 100);
  return `${Math.floor(hundredths / 6000)}:${(hundredths % 6000 / 100).toFixed(2).padStart(5, "0")}`;
}

// For each signal that is on at t, the event that says why.
function shownAt(events, t) {
  const latest = new Map();
  for (const event of events.slice(0, lastUpTo(events, t) + 1)) latest.set(event.signal, event);
  return [...latest.values()].filter((event) => event.on);
}

function showTelltales(root, stage, signals, shown, faults) {
  const lamps = root.querySelector(".lamps");
  for (const signal of signals) {
    let lamp = lamps.querySelector(`[data-signal="${signal}"]`);
    if (!lamp) {
      const icon = root.querySelector(".mirror svg").cloneNode(true), colour = stage.colours[signal];
      icon.firstChild.setAttribute("href", `#icon-${ICONS[signal] ?? "alert"}`);
      lamp = lamps.appendChild(tinted(element("div", "telltale", icon, spoken(signal)), colour));
      const [red, green] = [1, 3].map((at) => parseInt(colour.slice(at, at + 2), 16));
      lamp.style.setProperty("--ink", red + 2 * green > 400 ? "#0d1117" : "#fff");
      lamp.dataset.signal = signal;
    }
    const lit = shown.some((event) => event.signal === signal);
    lamp.classList.toggle("lit", lit);
    lamp.classList.toggle("flashing", lit && FLASHING.includes(signal));
  }
  for (const side of ["left", "right"]) {
    const lit = ["warning", "information"].find((signal) => shown.some((e) => e.signal === signal && [side, "both"].includes(e.side)));
    const mirror = tinted(root.querySelector(`.mirror.${side}`), stage.colours[lit]);
    mirror.hidden = !signals.includes("information");
    mirror.classList.toggle("lit", Boolean(lit));
    mirror.classList.toggle("flashing", lit === "warning");
  }
  const lines = shown.map((event) => tinted(element("div", "", event.cause), stage.colours[event.signal]));
  lines.push(...faults.filter((fault) => !shown.some((event) => event.cause === fault)).map((fault) => element("div", "", fault)));
  root.querySelector(".causes").replaceChildren(...(lines.length ? lines : [element("span", "dim", "No signal is on.")]));
}

function showReadout(node, snapshot) {
  if (!snapshot) return node.replaceChildren();
  const { gear, indicator, brake_pedal } = snapshot.controls;
  const words = [
    `yaw ${(snapshot.yaw_rate * 180 / Math.PI).toFixed(1)}°/s`,
    gear !== undefined && `gear ${"RND"[gear + 1]}`,
    indicator && `indicating ${indicator > 0 ? "left" : "right"}`,
    brake_pedal && "braking",
  ];
  node.replaceChildren(element("b", "", `${(snapshot.speed * 3.6).toFixed(1)} km/h`), words.filter(Boolean).join(" · "));
}

// Rows are reused, so that one can be clicked while the player runs.
function showTracks(node, { tracks, signalled, chosen }, all) {
  const rank = (track) => (signalled.has(track.id) ? 0 : track.moves ? 1 : 2);
  const listed = tracks.filter((track) => all || rank(track) < 2 || track.id === chosen).sort((a, b) => rank(a) - rank(b) || a.id - b.id);
  while (node.children.length > listed.length) node.lastChild.remove();
  listed.forEach((track, n) => {
    const row = node.children[n] ?? node.appendChild(element("button", "track", element("span", ""), element("span", "dim")));
    row.dataset.track = track.id;
    row.classList.toggle("chosen", track.id === chosen);
    row.style.setProperty("--lamp", signalled.get(track.id) ?? "transparent");
    row.firstChild.style.color = track.moves ? KIND_COLOURS[track.kind] : "";
    row.firstChild.textContent = `${track.id} ${track.kind} · x ${track.x.toFixed(1)}, y ${track.y.toFixed(1)} m · ${(track.speed * 3.6).toFixed(1)} km/h`;
    row.lastChild.textContent = track.reason;
  });
}

// What the controller said of one track, each time that more than a number changed.
function showStory(node, { near, chosen }) {
  const lines = [];
  let before;
  for (const snapshot of chosen === null ? [] : near) {
    const row = snapshot.tracks.find(([id]) => id === chosen);
    const words = row ? `${trackOf(row).kind}: ${trackOf(row).reason}` : before && "no longer tracked";
    const gist = words?.replace(/-?[\d.]+/g, "");
    if (gist !== before) lines.push(element("div", "", element("span", "dim", `${clockText(snapshot.t)} `), words));
    before = gist;
  }
  node.replaceChildren(...(lines.length ? [element("b", "", `Track ${chosen} around now`), ...lines] : []));
}

// Lists the events near the current one: thousands of rows would make scrubbing slow.
class EventList {
  constructor(node, colours) {
    Object.assign(this, { node, colours });
  }

  show(events, current) {
    const half = LISTED_EVENTS / 2, first = Math.max(Math.round(current / half) - 1, 0) * half;
    if (events === this.events && current === this.current) return;
    if (events !== this.events || first !== this.first) {
      this.node.replaceChildren(...events.slice(first, first + LISTED_EVENTS).map((event, n) => this.row(event, first + n)));
    }
    Object.assign(this, { events, first, current });
    this.node.querySelector(".current")?.classList.remove("current");
    const row = this.node.children[current - first];
    row?.classList.add("current");
    if (row && Math.abs(row.offsetTop - this.node.scrollTop - this.node.clientHeight / 2) > this.node.clientHeight / 2 - row.offsetHeight) {
      this.node.scrollTop = row.offsetTop - this.node.clientHeight / 2;
    }
  }

  row(event, index) {
    const what = `${spoken(event.signal)} ${event.on ? "on" : "off"}${event.on && event.side ? `, ${event.side}` : ""}`;
    const row = element("button", event.on ? "event" : "event dim", ...[clockText(event.t), what, event.cause].map((words) => element("span", "", words)));
    row.dataset.event = index;
    return tinted(row, event.on && this.colours[event.signal]);
  }
}

function drawLanes(canvas, stage, signals, { events, span: [start, end] }) {
  canvas.style.height = `${signals.length * LANE_PX + AXIS_PX}px`;
  const context = freshContext(canvas), width = canvas.clientWidth - LANE_LABEL_PX, bottom = signals.length * LANE_PX;
  const length = Math.max(end - start, 0.01), at = (t) => LANE_LABEL_PX + width * Math.min(Math.max((t - start) / length, 0), 1);
  const fill = (colour) => Object.assign(context, { fillStyle: colour });
  signals.forEach((signal, lane) => {
    const top = lane * LANE_PX + 2, own = events.filter((event) => event.signal === signal);
    fill("#8d99a8").fillText(spoken(signal), 0, top + 9);
    fill("#0d1117").fillRect(LANE_LABEL_PX, top, width, LANE_PX - 3);
    own.forEach((event, n) => {
      const until = own[n + 1]?.t ?? end;
      if (event.on && until >= start) fill(stage.colours[signal]).fillRect(at(event.t), top, Math.max(at(until) - at(event.t), 1.5), LANE_PX - 3);
    });
  });
  const step = [1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600].find((s) => width * s / length > 70) ?? Math.ceil(length / 28800) * 3600;
  for (let t = Math.ceil(start / step) * step; t < end; t += step) {
    fill("#566375").fillRect(at(t), bottom, 1, 5);
    fill("#8d99a8").fillText(step < 60 ? `${t} s` : `${t / 60} min`, at(t) + 3, bottom + 12);
  }
  for (const [label, t] of stage.marks ?? []) {
    const room = context.measureText(label).width + 6, left = Math.min(at(t) + 1, canvas.clientWidth - room);
    fill("#161c24").fillRect(left, bottom + 1, room, AXIS_PX);
    fill("#58a6ff").fillRect(at(t), 0, 1, bottom + AXIS_PX);
    context.fillText(label, left + 3, bottom + 12);
  }
}
