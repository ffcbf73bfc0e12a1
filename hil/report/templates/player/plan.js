// The plan view, in vehicle axes: forward is to the right, and the vehicle's left is up.

const KIND_COLOURS = { cyclist: "#4cc2ff", pedestrian: "#3ddc97", vehicle: "#c39bff", object: "#8d99a8", unconfirmed: "#566375", scenery: "#8d99a8" };
const USUAL_SIZES = { cyclist: [1.8, 0.6], pedestrian: [0.6, 0.6], vehicle: [4.4, 1.8] };
const SENSOR_COLOURS = ["#ff9e64", "#f778ba", "#e3d35a", "#7ee0d6"];
const TRAIL_S = 3, GRID_M = 5, MARGIN_M = 4, PICK_PX = 24;

const trackOf = ([id, kind, x, y, vx, vy, length, width, turnRate, reason]) =>
  ({ id, kind, x, y, vx, vy, length, width, turnRate, reason, speed: Math.hypot(vx, vy), moves: kind in USUAL_SIZES });
const moved = ([x, y, heading], ahead, left) =>
  [x + ahead * Math.cos(heading) - left * Math.sin(heading), y + ahead * Math.sin(heading) + left * Math.cos(heading)];
const seenFrom = ([x, y, heading], [px, py]) => moved([0, 0, -heading], px - x, py - y);
const corners = (pose, [ahead, behind, half]) =>
  [[ahead, half], [-behind, half], [-behind, -half], [ahead, -half]].map(([x, y]) => moved(pose, x, y));

// Sizes a canvas to its element, and gives a context that counts in CSS pixels.
function freshContext(canvas) {
  const ratio = window.devicePixelRatio || 1;
  canvas.width = canvas.clientWidth * ratio;
  canvas.height = canvas.clientHeight * ratio;
  const context = canvas.getContext("2d");
  context.scale(ratio, ratio);
  context.font = "11px system-ui, sans-serif";
  context.lineJoin = "round";
  return context;
}

class Plan {
  layers = { "fields of view": true, zones: false, objects: true, tracks: true, paths: true };

  constructor(canvas, stage) {
    Object.assign(this, { canvas, stage });
    this.fit();
    this.keepInSight([]);
  }

  // Frames the vehicle, and further where a sensor looks straight ahead or only ultrasonics are fitted.
  fit() {
    const { body, trailer, sensors, traffic } = this.stage, last = trailer ?? body;
    const rear = last.pivot - last.box[1];
    const looks = (degrees) => sensors.some((s) => !s.ultrasonic && Math.abs(Math.cos(s.beams[0][2] / 2 - degrees * Math.PI / 360)) > 0.95);
    const beside = looks(135) || looks(-135) || looks(90) || looks(-90);
    const back = rear - (beside ? 16 : 5), front = looks(0) ? (beside ? 25 : 60) : beside ? 14 : 5;
    this.home = { back, front, y: beside ? (traffic === "right" ? -3 : 3) : 0 };
  }

  // Until the user zooms or pans, the view widens to keep these tracks in sight.
  keepInSight(tracks) {
    if (!this.home) return;
    const back = Math.min(this.home.back, ...tracks.map((track) => track.x - MARGIN_M));
    const front = Math.max(this.home.front, ...tracks.map((track) => track.x + MARGIN_M));
    const aside = Math.max(0, ...tracks.map((track) => Math.abs(track.y - this.home.y) + MARGIN_M));
    this.centre = [(back + front) / 2, this.home.y];
    this.widthM = Math.max(front - back, 2 * aside * this.canvas.clientWidth / (this.canvas.clientHeight || 1));
  }

  get scale() { return this.canvas.clientWidth / this.widthM; }
  zoom(factor) { this.home = null; this.widthM = Math.min(Math.max(this.widthM / factor, 4), 600); }
  pan(right, down) { this.home = null; this.centre = [this.centre[0] - right / this.scale, this.centre[1] + down / this.scale]; }

  pixel([x, y]) {
    return [this.width / 2 + (x - this.centre[0]) * this.perM, this.height / 2 - (y - this.centre[1]) * this.perM];
  }

  trackAt(tracks, left, top) {
    const away = (track) => { const [x, y] = this.pixel([track.x, track.y]); return Math.hypot(x - left, y - top); };
    return tracks.filter((track) => away(track) < PICK_PX).sort((a, b) => away(a) - away(b))[0];
  }

  draw({ snapshot, near, tracks, signalled, chosen }) {
    this.keepInSight(tracks.filter((track) => signalled.has(track.id) || (track.moves && track.id === chosen)));
    this.context = freshContext(this.canvas);
    Object.assign(this, { width: this.canvas.clientWidth, height: this.canvas.clientHeight, perM: this.scale });
    this.grid(snapshot?.pose ?? [0, 0, 0]);
    if (this.layers["fields of view"]) this.stage.sensors.forEach((sensor, n) => this.fieldOfView(sensor, n));
    if (this.layers.zones) this.stage.zones.forEach((zone) => this.zone(zone));
    if (snapshot && this.layers.paths) this.sweptPath(snapshot.path);
    if (snapshot && this.layers.truth) snapshot.truth?.forEach((thing) => this.truth(thing));
    this.vehicle(snapshot);
    if (snapshot && this.layers.tracks) {
      for (const track of tracks) {
        if (track.moves || track.id === chosen) this.trail(track, snapshot, near);
        if (track.moves && this.layers.paths) this.prediction(track, signalled.get(track.id));
        this.track(track, signalled.get(track.id), track.id === chosen);
      }
    }
    if (snapshot && this.layers.objects) snapshot.objects.forEach((points, n) => this.objects(points, n));
    if (snapshot && this.layers.objects) snapshot.echoes?.forEach((ends) => this.echo(ends));
    this.legend();
  }

  shape(points, { fill, stroke, width = 1, dash = [], open = false }) {
    const context = this.context;
    context.beginPath();
    for (const point of points) context.lineTo(...this.pixel(point));
    if (!open) context.closePath();
    this.paint({ fill, stroke, width, dash });
  }

  dot(point, radius, style) {
    this.context.beginPath();
    this.context.arc(...this.pixel(point), radius, 0, 2 * Math.PI);
    this.paint(style);
  }

  paint({ fill, stroke, width = 1, dash = [] }) {
    const context = Object.assign(this.context, { fillStyle: fill, strokeStyle: stroke, lineWidth: width });
    context.setLineDash(dash);
    if (fill) context.fill();
    if (stroke) context.stroke();
  }

  text(words, [x, y], colour, align = "left") {
    Object.assign(this.context, { fillStyle: colour, textAlign: align }).fillText(words, x, y);
  }

  // Fixed to the ground, so that the vehicle is seen to move.
  grid(pose) {
    const step = (this.gridM = this.widthM > 150 ? 4 * GRID_M : this.widthM < 20 ? 1 : GRID_M);
    const lines = Math.ceil(this.widthM / step) + 1, reach = lines * step;
    const [x, y] = moved(pose, ...this.centre).map((value) => Math.round(value / step) * step);
    for (let n = -lines; n <= lines; n++) {
      for (const ends of [[[x + n * step, y - reach], [x + n * step, y + reach]], [[x - reach, y + n * step], [x + reach, y + n * step]]]) {
        this.shape(ends.map((end) => seenFrom(pose, end)), { stroke: "#1a212b", open: true });
      }
    }
  }

  fieldOfView(sensor, n) {
    const context = this.context;
    context.beginPath();
    for (const [x, y, axis] of sensor.beams) {
      for (const [halfDeg, range] of sensor.view) {
        const centre = this.pixel([x, y]), half = halfDeg * Math.PI / 180;
        context.moveTo(...centre);
        context.arc(...centre, range * this.perM, -axis - half, -axis + half);
      }
    }
    this.paint({ fill: this.sensorColour(n) + "0e" });
  }

  sensorColour(n) {
    const radars = this.stage.sensors.slice(0, n).filter((sensor) => !sensor.ultrasonic).length;
    return this.stage.sensors[n].ultrasonic ? SENSOR_COLOURS.at(-1) : SENSOR_COLOURS[radars % (SENSOR_COLOURS.length - 1)];
  }

  zone([name, [x0, x1], [y0, y1]]) {
    this.shape([[x0, y0], [x1, y0], [x1, y1], [x0, y1]], { stroke: "#566375", dash: [6, 4] });
    const [x, y] = this.pixel([Math.max(x0, x1), Math.min(y0, y1)]);
    this.text(name, [x - 4, y - 5], "#8d99a8", "right");
  }

  // The outline at each step, and the strips that its sides sweep between steps, filled as one area.
  sweptPath(parts) {
    const context = this.context;
    context.beginPath();
    parts.forEach((poses, part) => {
      const box = (part ? this.stage.trailer : this.stage.body).box;
      for (let n = 0; n + 3 < poses.length; n += 3) {
        const [from, to] = [n, n + 3].map((at) => corners(poses.slice(at, at + 3), box));
        for (const quad of [to, [to[0], from[0], from[3], to[3]], [to[1], from[1], from[2], to[2]]]) {
          const [a, b, c] = quad, clockwise = (b[0] - a[0]) * (c[1] - a[1]) < (b[1] - a[1]) * (c[0] - a[0]);
          (clockwise ? [...quad].reverse() : quad).forEach((point, k) => context[k ? "lineTo" : "moveTo"](...this.pixel(point)));
        }
      }
    });
    this.paint({ fill: "#58a6ff26" });
  }

  truth([category, x, y, heading, length, width]) {
    const outline = corners([x, y, heading], [length / 2, length / 2, width / 2]);
    if (!category.startsWith("line ")) return this.shape(outline, { fill: "#ffffff14", stroke: "#ffffff70", dash: [2, 2] });
    this.shape(outline.slice(0, 2), { stroke: "#ffffff90", open: true });
    this.text(category.slice(5), this.pixel(moved([x, y, heading], length / 2 + 12 / this.perM, 0)), "#e6edf3", "center");
  }

  vehicle(snapshot) {
    const { body, trailer, sensors } = this.stage, half = body.box[2];
    for (const [part, heading] of trailer ? [[body, 0], [trailer, snapshot?.articulation ?? 0]] : [[body, 0]]) {
      const pose = [part.pivot, 0, heading];
      for (const axle of part === body ? [0, part.axle] : [part.axle]) {
        this.shape(corners(pose, [axle + 0.16 * half + 0.2, 0.16 * half + 0.2 - axle, part.box[2] + 0.06]), { fill: "#566375" });
      }
      this.shape(corners(pose, part.box), { fill: part === body ? "#c9d3df" : "#aab6c4e0", stroke: "#0d1117" });
    }
    const screen = half > 1.1 ? 0.25 : 1.3;
    this.shape([[-screen, 0.85 * half], [-screen - 0.5, 0.75 * half], [-screen - 0.5, -0.75 * half], [-screen, -0.85 * half]], { fill: "#364151" });
    if (snapshot?.controls.indicator) this.dot([0, snapshot.controls.indicator * half], 4, { fill: "#ffb000" });
    sensors.forEach((sensor, n) => sensor.beams.forEach((beam) => this.dot(beam, 2.5, { fill: this.sensorColour(n) })));
  }

  objects(points, n) {
    for (let k = 0; k < points.length; k += 2) this.dot(points.slice(k, k + 2), 2.2, { fill: this.sensorColour(n) });
  }

  echo([x0, y0, x1, y1]) {
    this.shape([[x0, y0], [x1, y1]], { stroke: SENSOR_COLOURS.at(-1), width: 2, open: true });
    this.dot([(x0 + x1) / 2, (y0 + y1) / 2], 2.2, { fill: SENSOR_COLOURS.at(-1) });
  }

  trail(track, now, near) {
    const points = [];
    for (const then of near.filter((snapshot) => snapshot.t <= now.t && snapshot.t > now.t - TRAIL_S)) {
      const row = then.tracks.find(([id]) => id === track.id);
      if (row) points.push(seenFrom(now.pose, moved(then.pose, row[2], row[3])));
    }
    this.shape(points, { stroke: KIND_COLOURS[track.kind] + "60", width: 1.5, open: true });
  }

  prediction(track, colour) {
    const steps = 16, dt = this.stage.pathS / steps, points = [[track.x, track.y]];
    for (let n = 0; n < steps; n++) {
      points.push(moved([...points.at(-1), Math.atan2(track.vy, track.vx) + track.turnRate * dt * (n + 0.5)], track.speed * dt, 0));
    }
    this.shape(points, { stroke: colour ?? KIND_COLOURS[track.kind] + "a0", width: 1.5, dash: [5, 4], open: true });
  }

  track(track, signalColour, chosen) {
    const colour = KIND_COLOURS[track.kind] ?? KIND_COLOURS.object, place = [track.x, track.y];
    let radius = 5;
    if (track.moves) {
      const [length, width] = [track.length, track.width].map((size, n) => Math.max(size ?? USUAL_SIZES[track.kind][n], 7 / this.perM));
      const outline = corners([...place, track.speed > 0.3 ? Math.atan2(track.vy, track.vx) : 0], [length / 2, length / 2, width / 2]);
      this.shape(outline, { fill: colour + "55", stroke: colour, width: 1.5 });
      radius = Math.min(Math.max(length, width) * this.perM / 2, 26);
    } else {
      this.dot(place, radius, { stroke: colour, dash: track.kind === "unconfirmed" ? [2, 2] : [] });
    }
    if (signalColour) this.dot(place, radius + 5, { stroke: signalColour, width: 2.5 });
    if (chosen) this.dot(place, radius + 9, { stroke: "#ffffff" });
    if (track.moves || signalColour || chosen) {
      const [x, y] = this.pixel(place), words = `${track.id}` + (track.moves ? ` · ${(track.speed * 3.6).toFixed(0)} km/h` : "");
      this.text(words, [x, track.y > 0 ? y - radius - 13 : y + radius + 21], colour, "center");
    }
  }

  legend() {
    const names = new Map(this.stage.sensors.map((sensor, n) => [sensor.ultrasonic ? "echoes" : sensor.name, this.sensorColour(n)]));
    let x = 130;
    for (const [words, colour] of [[`grid ${this.gridM} m`, "#8d99a8"], ...[...names].map(([name, colour]) => [`● ${name}`, colour])]) {
      this.text(words, [x, this.height - 20], colour);
      x += this.context.measureText(words).width + 12;
    }
  }
}
