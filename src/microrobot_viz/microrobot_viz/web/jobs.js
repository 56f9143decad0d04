"use strict";

// Operating by hand: picking a robot and a place for it, and opening and starting a task file.

const MAX_TASK_BYTES = Number(byId("task-file").dataset.maxBytes);
const POINT = /^\(?\s*(-?\d*\.?\d+)\s*(?:mm)?\s*[,; ]\s*(-?\d*\.?\d+)\s*\)?\s*(?:mm)?\s*\)?$/;

async function ask(what, body, query = {}) {
  try {
    const address = `job/${what}?${new URLSearchParams(query)}`;
    const response = await fetch(address, { method: "POST", headers: { "X-Microrobot": "job" }, body });
    return await response.json();
  } catch {
    return { success: false, message: "no answer from the run" };
  }
}

function tell(id, text, failed = false) {
  say(id, text);
  byId(id).classList.toggle("bad", failed);
}

// Only a picked robot is ever sent, so a stray touch moves nothing.
class GoTo {
  constructor() {
    this.scene = null;
    this.cursor = null;  // a waypoint, in half pitches
    this.asked = 0;
    byId("board").onclick = (event) => this.click(event);
    byId("board").onkeydown = (event) => this.key(event);
    byId("robots").onchange = () => this.picked();
    byId("where").onkeydown = ({ key }) => key === "Enter" && this.sendTyped();
    byId("go").onclick = () => this.sendTyped();
    byId("cancel").onclick = () => this.send("cancel", "");
  }

  get choices() {
    return [...byId("robots").querySelectorAll("input")];
  }

  get index() {
    return this.choices.findIndex((choice) => choice.checked);
  }

  show(scene) {
    const { running, isTask } = scene?.bench ?? {};
    if (running && isTask && running !== this.scene?.bench.running) this.picked();  // the last go-to is old news
    this.scene = scene;
    const names = scene?.bench.robots ?? [];
    if (JSON.stringify(names) !== JSON.stringify(this.choices.map((choice) => choice.value))) {
      byId("robots").replaceChildren(...names.map((name, index) => {
        const [label, swatch] = [element("label"), element("span", "", "swatch")];
        swatch.style.background = board.robots[index].firstChild.getAttribute("fill");
        label.append(Object.assign(element("input"), { type: "radio", name: "robot", value: name }), swatch, name);
        return label;
      }));
    }
    fill(byId("places"), scene?.bench.places ?? [], () => element("option"), (option, name) => write(option, name));
    if (scene) this.mark();
  }

  // A ring around the picked robot, and one on the waypoint that the keys or the last click chose.
  mark() {
    const half = this.scene.bench.pitch / 2;
    const cursor = this.cursor && [...this.cursor.map((value) => value * half), 0, 1];
    for (const [role, pose, radius] of [["picked", this.scene.moment.robots[this.index], 0.4], ["aim", cursor, 0.2]]) {
      const ring = board.svg.querySelector(`.${role}`)
        ?? board.svg.appendChild(document.createElementNS(board.svg.namespaceURI, "circle"));
      ring.setAttribute("class", role);
      ring.setAttribute("r", Math.max(radius * board.view.pitch, 25 * radius));
      board.put(ring, pose);
    }
  }

  picked() {
    this.cursor = null;
    tell("go-answer", "");
    if (this.scene) this.mark();
  }

  // As the board's own rule: the nearer of the coil's centre and the nearest corner.
  nearest(mm) {
    const [x, y] = mm.map((value) => value / this.scene.bench.pitch);
    const [centre, corner] = [[Math.floor(x) + 0.5, Math.floor(y) + 0.5], [Math.round(x), Math.round(y)]];
    const away = ([a, b]) => Math.hypot(a - x, b - y);
    return (away(centre) <= away(corner) ? centre : corner).map((value) => 2 * value);
  }

  click({ clientX, clientY }) {
    if (!this.scene) return;
    const { x, y, scale } = board.view;
    const at = new DOMPoint(clientX, clientY).matrixTransform(board.svg.getScreenCTM().inverse());
    const mm = [(at.x - x) / scale, (y - at.y) / scale];
    const gaps = this.scene.moment.robots.map((pose) => (pose ? Math.hypot(pose[0] - mm[0], pose[1] - mm[1]) : Infinity));
    const touched = gaps.indexOf(Math.min(...gaps));
    // A finger may miss a robot by a little, but a picked robot must reach its neighbouring waypoints.
    const reach = this.scene.bench.pitch * (this.index < 0 ? 1.5 : 0.5);
    if (gaps[touched] <= reach && touched !== this.index) {
      this.choices[touched].checked = true;
      this.picked();
    } else {
      this.cursor = this.index < 0 ? null : this.nearest(mm);
      this.goTo({ mm });
    }
  }

  // Left and right zigzag between centres and corners, so that the keys reach every waypoint.
  key(event) {
    const step = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 2], ArrowDown: [0, -2] }[event.key];
    if (!this.scene || !(step || event.key === "Enter") || event.altKey || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    if (!step) return this.sendTyped();
    const { columns, rows } = this.scene.bench;
    const from = this.scene.moment.robots[this.index] ?? [0, 0];
    const [i, j] = this.cursor ?? this.nearest(from.slice(0, 2));
    const [x, y] = [i + step[0], step[0] ? j + (j % 2 && j < 2 * rows - 1 || !j ? 1 : -1) : j + step[1]];
    if (x < 0 || y < 0 || x > 2 * columns || y > 2 * rows) return;
    this.cursor = [x, y];
    const number = x % 2 ? (y >> 1) * columns + (x >> 1) : columns * rows + (y >> 1) * (columns + 1) + (x >> 1);
    byId("where").value = `c${number + 1}`;
    tell("go-answer", `c${number + 1}: press Enter to go there.`);
    this.mark();
  }

  sendTyped() {
    const place = byId("where").value.trim();
    const point = POINT.exec(place);
    if (!place) tell("go-answer", "Say where to: a waypoint such as c45, a place, or x, y in mm.", true);
    else this.goTo(point ? { mm: [Number(point[1]), Number(point[2])] } : { place });
  }

  goTo(where) {
    const robot = this.choices[this.index]?.value;
    if (robot === undefined) return tell("go-answer", "Pick a robot first.", true);
    this.mark();
    this.send("go_to", JSON.stringify({ robot, ...where }));
  }

  async send(what, body) {
    const number = ++this.asked;
    tell("go-answer", "");
    const { success, message } = await ask(what, body);
    if (number === this.asked && !success) tell("go-answer", `Refused: ${message}`, true);
  }
}

// The file's bytes go as they are, so that it reads as it does in a terminal.
class TaskFile {
  constructor() {
    this.opened = null;
    this.asked = 0;
    byId("task-open").onclick = () => byId("task-file").click();
    byId("task-file").onchange = ({ target }) => {
      const [file] = target.files;
      if (file) this.open(file).finally(() => { target.value = ""; });  // so that it can be opened again
    };
    byId("task-start").onclick = () => this.opened && this.start();
  }

  async open(file) {
    const number = ++this.asked;
    this.show(null, { success: true, message: `Planning ${file.name}.` });
    let answer = { success: false, message: `${file.name} is larger than the limit of ${MAX_TASK_BYTES / 1e6} MB` };
    let bytes = null;
    if (file.size <= MAX_TASK_BYTES) {
      bytes = await file.arrayBuffer().catch(() => null);
      answer = bytes ? await ask("plan", bytes, { name: file.name }) : { success: false, message: `cannot read ${file.name}` };
    }
    if (number === this.asked) this.show(answer.success ? { name: file.name, bytes } : null, answer);
  }

  show(opened, { success, message, warnings = [], drawing = "" }) {
    this.opened = opened;
    byId("task-start").disabled = !opened;
    say("task-name", opened?.name ?? "");
    tell("task-answer", [message, ...warnings.map((words) => `Warning: ${words}`)].join("\n"), !success);
    tell("task-refusal", "");
    const svg = drawing && new DOMParser().parseFromString(drawing, "image/svg+xml").documentElement;
    svg?.setAttribute?.("aria-label", "The task's plan");
    byId("task-plan").replaceChildren(svg);
  }

  async start() {
    const { name, bytes } = this.opened;
    const laps = byId("task-laps");
    tell("task-refusal", "");
    const { success, message } = await ask("start", bytes, { name, laps: laps.value });
    if (!success) tell("task-refusal", `Refused: ${message}`, true);
  }
}

const goTo = new GoTo();
const taskFile = new TaskFile();

function showJobs(scene) {
  goTo.show(scene);
  say("task-report", scene?.bench.report ?? "");
  byId("task-reported").hidden = !scene?.bench.report;
}
