// Ties a source to the views, and takes the user's input.

const KEYS = {
  " ": "toggle", ArrowLeft: "back", ArrowRight: "forward", Home: "toStart", End: "toEnd",
  p: "previousEvent", n: "nextEvent", "+": "zoomIn", "=": "zoomIn", "-": "zoomOut", 0: "fit",
};
const COARSE_S = 0.3, DRAG_PX = 4;

class Player {
  running = false;
  chosen = null;
  eventIndex = null;
  turn = 0;
  view = { near: [], tracks: [] };

  constructor(root, stage, source, keysFrom) {
    Object.assign(this, { root, stage, source, t: source.span[0] });
    root.append(document.getElementById("player-parts").content.cloneNode(true));
    root.tabIndex = 0;
    this.plan = new Plan(this.part("plan"), stage);
    this.eventList = new EventList(this.part("event-list"), stage.colours);
    this.slider = this.part("scrub input");
    this.part("rate").hidden = Boolean(source.live);
    for (const option of this.part("rate").options) Object.assign(option, { value: option.text, text: `${option.text}×` });
    if (root.dataset.truth) this.plan.layers.truth = true;
    for (const layer of Object.keys(this.plan.layers)) this.addLayerSwitch(layer);
    this.listen(keysFrom);
    this.listenToPlan();
    new ResizeObserver(() => this.refresh()).observe(this.part("stage"));
  }

  part(name) { return this.root.querySelector(`.${name}`); }

  addLayerSwitch(layer) {
    const box = Object.assign(element("input", ""), { type: "checkbox", checked: this.plan.layers[layer] });
    box.onchange = () => { this.plan.layers[layer] = box.checked; this.show(); };
    this.part("layers").append(element("label", "", box, layer));
  }

  listen(keysFrom) {
    this.slider.oninput = () => this.go(this.slider.valueAsNumber);
    this.part("all-tracks").onchange = () => this.show();
    this.root.onclick = ({ target }) => {
      const { do: action, event, track } = target.closest("button")?.dataset ?? {};
      if (action) this[action]();
      if (event) this.goToEvent(Number(event));
      if (track) this.choose(Number(track));
    };
    keysFrom.addEventListener("keydown", (press) => {
      const action = KEYS[press.key.length === 1 ? press.key.toLowerCase() : press.key];
      if (!action || press.ctrlKey || press.metaKey || press.altKey || press.target.closest("select, summary")) return;
      if (press.key === " " && press.target.type === "checkbox") return;
      press.preventDefault();
      this[action](press.shiftKey);
    });
  }

  listenToPlan() {
    const canvas = this.part("plan");
    let last = null, travelled = 0;
    canvas.onpointerdown = (down) => { canvas.setPointerCapture(down.pointerId); [last, travelled] = [down, 0]; };
    canvas.onpointercancel = () => { last = null; };
    canvas.onpointermove = (move) => {
      if (!last) return;
      const step = [move.clientX - last.clientX, move.clientY - last.clientY];
      [last, travelled] = [move, travelled + Math.hypot(...step)];
      if (travelled >= DRAG_PX) this.plan.pan(...step);
      this.show();
    };
    canvas.onpointerup = (up) => {
      last = null;
      if (travelled < DRAG_PX) this.choose(this.plan.trackAt(this.view.tracks, up.offsetX, up.offsetY)?.id ?? null);
    };
    // Until the player has been clicked, the wheel scrolls the page.
    canvas.addEventListener("wheel", (wheel) => {
      if (!wheel.ctrlKey && !this.root.contains(document.activeElement)) return;
      wheel.preventDefault();
      this.zoom(wheel.deltaY < 0 ? 1.15 : 1 / 1.15);
    }, { passive: false });
  }

  zoom(factor) { this.plan.zoom(factor); this.show(); }
  zoomIn() { this.zoom(1.4); }
  zoomOut() { this.zoom(1 / 1.4); }
  fit() { this.plan.fit(); this.show(); }
  choose(track) { this.chosen = track; this.show(); }
  toStart() { this.go(this.source.span[0]); }
  toEnd() { this.go(this.source.span[1]); }
  back(far) { this.step(-1, far); }
  forward(far) { this.step(1, far); }

  // Each step waits for the one before, whose snapshots may still be unpacking.
  step(direction, far) {
    this.stepping = Promise.resolve(this.stepping).then(async () => {
      const near = await this.source.around(this.t);
      const next = direction > 0 ? near[lastUpTo(near, this.t) + 1] : near[lastUpTo(near, this.t - 1e-6)];
      this.go(far || !next ? this.t + direction : next.t);
    });
  }

  nextEvent() { this.goToEvent((this.eventIndex ?? lastUpTo(this.source.events, this.t)) + 1); }
  previousEvent() { this.goToEvent(this.eventIndex === null ? lastUpTo(this.source.events, this.t - 1e-6) : this.eventIndex - 1); }

  goToEvent(index) {
    const event = this.source.events[index];
    if (!event) return;
    this.chosen = event.track ?? this.chosen;
    this.go(event.t, index);
  }

  go(t, eventIndex = null) {
    const [start, end] = this.source.span;
    Object.assign(this, { running: false, eventIndex, t: Math.min(Math.max(t, start), end) });
    this.show();
  }

  toggle() {
    Object.assign(this, { running: !this.running, eventIndex: null });
    if (this.source.live) return this.refresh();
    if (this.running && this.t >= this.source.span[1]) this.t = this.source.span[0];
    const playing = (this.playing = {});
    let before = performance.now();
    const frame = () => {
      if (!this.running || playing !== this.playing) return;
      const now = performance.now();
      this.t = Math.min(this.t + Math.min(now - before, 250) / 1000 * this.part("rate").value, this.source.span[1]);
      this.running = this.t < this.source.span[1];
      before = now;
      this.show().then(() => requestAnimationFrame(frame));
    };
    this.show().then(frame);
  }

  // After the source or the size has changed.
  refresh() {
    const { source, stage } = this, used = new Set([...stage.lamps, ...source.events.map((event) => event.signal)]);
    if (source.live) this.t = this.running ? source.span[1] : Math.max(this.t, source.span[0]);
    this.signals = Object.keys(stage.colours).filter((signal) => used.has(signal));
    [this.slider.min, this.slider.max] = source.span;
    drawLanes(this.part("lanes"), stage, this.signals, source);
    this.show();
  }

  async show() {
    const { source, stage, root, t } = this, turn = ++this.turn, near = await source.around(t);
    if (turn !== this.turn) return;
    const snapshot = near[Math.max(lastUpTo(near, t), 0)], shown = source.problem && this.running ? [] : shownAt(source.events, t);
    const byUrgency = [...shown].sort((a, b) => FLASHING.includes(a.signal) - FLASHING.includes(b.signal));
    const signalled = new Map(byUrgency.map((event) => [event.track, stage.colours[event.signal]]));
    const view = (this.view = { snapshot, near, signalled, chosen: this.chosen, tracks: snapshot?.tracks.map(trackOf) ?? [] });
    this.plan.draw(view);
    showTelltales(root, stage, this.signals, shown, snapshot?.faults ?? []);
    showReadout(this.part("readout"), snapshot);
    showTracks(this.part("tracks"), view, this.part("all-tracks").checked);
    showStory(this.part("detail"), view);
    this.eventList.show(source.events, this.eventIndex ?? lastUpTo(source.events, t));
    const coarse = stage.thinned && snapshot && t - snapshot.t > COARSE_S;
    this.part("notice").textContent = source.problem || (coarse ? `Thinned here: the view is of ${clockText(snapshot.t)}. Use --from and --to for full detail.` : "");
    this.part("toggle").textContent = this.running ? "Pause" : source.live ? "Go live" : "Play";
    this.part("clock").textContent = `${clockText(t)} ${source.live ? (this.running ? "· live" : "· paused") : `of ${clockText(source.span[1])}`}`;
    this.slider.value = t;
    root.classList.toggle("running", this.running);
    root.dataset.t = t;
  }
}

async function start(root, alone) {
  const stage = JSON.parse(root.querySelector("script").textContent);
  const source = stage.run ? new Live(stage.run) : await Recorded.open(stage);
  const player = new Player(root, stage, source, alone ? document : root);
  player.refresh();
  if (source.live) {
    player.running = true;
    return source.follow(() => player.refresh());
  }
  const asked = alone && location.hash.match(/^#t=(\d+\.?\d*)$/);
  const first = source.events.findIndex((event) => event.on && event.code !== "lamp_check" && event.t >= source.span[0]);
  if (asked) player.go(Number(asked[1])); else player.goToEvent(first);
}

// A page may hold dozens of players, so each starts when its section is opened.
const roots = document.querySelectorAll(".player");
for (const root of roots) {
  const fold = root.closest("details");
  if (fold && !fold.open) fold.addEventListener("toggle", () => start(root, false).then(() => root.focus({ preventScroll: true })), { once: true });
  else start(root, !fold);
}
