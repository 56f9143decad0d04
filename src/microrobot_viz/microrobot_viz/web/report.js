
// The report's player. report/playback.py packs the data.

async function inflate(text) {
  const letters = atob(text);
  const bytes = new Uint8Array(letters.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = letters.charCodeAt(i);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Response(stream).arrayBuffer();
}

async function columns(text, units) {
  const steps = new Int32Array(await inflate(text));
  const rows = steps.length / units.length;
  return units.map((unit, column) => {
    const values = new Float64Array(rows);
    for (let row = 0, sum = 0; row < rows; row++) values[row] = (sum += steps[column * rows + row]) / unit;
    return values;
  });
}

// The last row at or before a time, or -1. Times were rounded to milliseconds.
function rowAt(times, time) {
  let [low, high] = [0, times.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (times[middle] <= time + 6e-4) low = middle + 1; else high = middle;
  }
  return low - 1;
}

class Recording {
  static async unpack(data) {
    const tracks = (texts) => Promise.all(texts.map((text) => columns(text, data.units)));
    return Object.assign(new Recording(), data, {
      robots: await tracks(data.robots),
      parts: await tracks(data.parts),
      currentTimes: (await columns(data.currentTimes, data.units.slice(0, 1)))[0],
      currents: new Int8Array(await inflate(data.currents)),
    });
  }

  at(time) {
    const robots = this.robots.map((track) => this.pose(track, time));
    const row = rowAt(this.currentTimes, time);
    const currents = [];
    for (let coil = 0; row >= 0 && coil < this.coils; coil++) {
      const share = this.currents[row * this.coils + coil];
      if (share) currents.push([coil, share / 127]);
    }
    return {
      time, robots,
      currents: this.currents[row * this.coils] === this.unknown ? null : currents,
      stage: Math.max(rowAt(this.stages, time), 0),
      parts: this.parts.map((track) => this.pose(track, time)),
      trails: this.robots.map((track, index) => this.trail(track, time, robots[index])),
    };
  }

  pose([times, xs, ys, angles, seen], time) {
    if (!times.length) return null;
    const row = Math.max(rowAt(times, time), 0);
    const next = Math.min(row + 1, times.length - 1);
    const gap = times[next] - times[row];
    const moving = gap > 0 && gap <= this.maxGap && seen[row] && seen[next];
    const share = moving ? Math.max(time - times[row], 0) / gap : 0;
    const between = (values) => values[row] + share * (values[next] - values[row]);
    return [between(xs), between(ys), angles[row], seen[row]];
  }

  trail([times, xs, ys], time, pose) {
    const flat = [];
    const last = rowAt(times, time);
    for (let row = rowAt(times, time - this.trailSeconds) + 1; row <= last; row++) flat.push(xs[row], ys[row]);
    return pose ? [...flat, pose[0], pose[1]] : flat;
  }
}

class Player {
  constructor(recording) {
    this.recording = recording;
    this.board = new Board(byId("animation").querySelector("svg"));
    this.cursors = [...document.querySelectorAll("svg .cursor")];
    this.time = 0;
    this.request = null;
  }

  get speed() { return Number(byId("speed").value); }

  seek(time) {
    const { duration } = this.recording;
    this.time = Math.min(Math.max(time, 0), duration);
    this.board.show(this.recording.at(this.time));
    byId("slider").value = this.time;
    byId("slider").setAttribute("aria-valuetext", `${this.time.toFixed(1)} s`);
    for (const cursor of this.cursors) {
      const [left, right] = [Number(cursor.dataset.left), Number(cursor.dataset.right)];
      cursor.setAttribute("transform", `translate(${left + (right - left) * this.time / (duration || 1)})`);
      Board.reveal(cursor, true);
    }
  }

  play() {
    if (this.time >= this.recording.duration) this.seek(0);
    let before = performance.now();
    const step = () => {
      const now = performance.now();
      this.seek(this.time + Math.min(now - before, 500) / 1000 * this.speed);
      before = now;
      if (this.time < this.recording.duration) this.request = requestAnimationFrame(step);
      else this.pause();
    };
    this.request = requestAnimationFrame(step);
    byId("play").textContent = "Pause";
  }

  pause() {
    cancelAnimationFrame(this.request);
    this.request = null;
    byId("play").textContent = "Play";
  }
}

function complain(what) {
  return (error) => Object.assign(byId("trouble"), { hidden: false, textContent: `${what}: ${error.message}.` });
}

function wirePlayer(player) {
  const { duration } = player.recording;
  const jump = (time) => { player.pause(); player.seek(time); };
  const visit = (time) => {
    jump(time);
    byId("animation").scrollIntoView({ block: "nearest" });
  };
  const speeds = [...byId("speed").options].map((option) => Number(option.value));
  byId("speed").value = speeds.find((speed) => speed >= 1 && duration / speed <= 120) ?? speeds.at(-1);
  byId("play").onclick = () => (player.request === null ? player.play() : player.pause());
  byId("slider").oninput = (event) => jump(Number(event.target.value));
  byId("slider").onkeydown = (event) => {
    const direction = { ArrowRight: 1, ArrowUp: 1, ArrowLeft: -1, ArrowDown: -1 }[event.key];
    if (!direction) return;
    event.preventDefault();
    jump(player.time + direction * player.speed / 10);
  };
  for (const button of document.querySelectorAll("button.time")) {
    button.onclick = () => visit(Number(button.dataset.time));
  }
  for (const cursor of player.cursors) {
    const svg = cursor.ownerSVGElement;
    svg.onclick = (event) => {
      const { x } = new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());
      visit((x - cursor.dataset.left) / (cursor.dataset.right - cursor.dataset.left) * duration);
    };
  }
  let filming = false;
  byId("video").onclick = async () => {
    if (filming) return player.pause();
    filming = true;
    byId("video").textContent = "Stop and save";
    await saveVideo(player).catch(complain("The video failed"));
    byId("video").textContent = "Video";
    filming = false;
  };
  player.seek(0);
  for (const id of ["play", "slider", "speed", "video"]) byId(id).disabled = !duration;
}

for (const button of document.querySelectorAll("button[data-save]")) {
  button.onclick = () => saveFigure(button.closest("figure"), button.dataset.save).catch(complain("The export failed"));
}
Recording.unpack(JSON.parse(byId("data").textContent))
  .then((recording) => wirePlayer(new Player(recording)))
  .catch(complain("The animation cannot play"));
