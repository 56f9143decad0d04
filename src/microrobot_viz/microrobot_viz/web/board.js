"use strict";

// Moves the shapes of a board that drawing/frame.py drew. It makes none of its own.
class Board {
  constructor(svg) {
    const all = (role) => [...svg.querySelectorAll(`.${role}`)];
    this.svg = svg;
    this.view = Object.fromEntries(
      Object.entries(all("board")[0].dataset).map(([key, value]) => [key, Number(value)]));
    this.kinds = [...all("coil-kinds")[0].children];
    this.coils = all("coils")[0];
    this.clock = all("clock")[0].firstChild;
    this.unknown = all("currents-unknown")[0];
    this.deadCoils = all("dead-coil");
    this.trails = all("trail").map((group) => group.firstChild);
    [this.layouts, this.stages, this.rings] = ["layout", "stage", "ring"].map(all);
    [this.robots, this.robotNames] = ["robot", "robot-name"].map(all);
    [this.parts, this.partNames] = ["part", "part-name"].map(all);
  }

  // Poses are [x, y, degrees, seen] or null, in mm. Trails are [x, y, x, y, ...], and currents
  // are pairs of a coil's index and its share of the limit, or null if they are unknown.
  show({ time, stage, robots, parts, trails, currents }) {
    this.clock.textContent = time === null ? "" : `t = ${time.toFixed(1)} s`;
    if (stage !== this.stage) this.enter(stage);
    robots.forEach((pose, index) => {
      for (const groups of [this.robots, this.robotNames, this.rings]) this.put(groups[index], pose);
      this.trails[index].setAttribute("d", this.path(trails[index]));
    });
    parts.forEach((pose, index) => {
      this.put(this.parts[index], pose, pose?.[2]);
      this.put(this.partNames[index], pose);
    });
    this.coils.replaceChildren(...(currents ?? []).map(([coil, share]) => this.coil(coil, share)));
    Board.reveal(this.unknown, !currents);
    for (const mark of this.deadCoils) Board.reveal(mark, time === null || time >= mark.dataset.since);
  }

  enter(stage) {
    this.stage = stage;
    const { task, ring } = this.stages[stage].dataset;
    this.stages.forEach((group, index) => Board.reveal(group, index === stage));
    this.layouts.forEach((group) => Board.reveal(group, group.dataset.task === task));
    this.rings.forEach((group) => group.firstChild.setAttribute("r", ring));
  }

  put(group, pose, angle = 0) {
    Board.reveal(group, pose);
    if (!pose) return;
    group.setAttribute("transform", `translate(${this.point(pose[0], pose[1])}) rotate(${-angle})`);
    group.setAttribute("opacity", pose[3] ? 1 : this.view.unseen);
  }

  coil(index, share) {
    const { x, y, pitch, columns, faintest } = this.view;
    const group = this.kinds[share < 0 ? 1 : 0].cloneNode(true);
    const [column, row] = [index % columns + 0.5, Math.floor(index / columns) + 0.5];
    group.setAttribute("transform", `translate(${x + column * pitch} ${y - row * pitch})`);
    group.setAttribute("opacity", faintest + (1 - faintest) * Math.min(Math.abs(share), 1));
    return group;
  }

  point(xMm, yMm) {
    const { x, y, scale } = this.view;
    return `${(x + xMm * scale).toFixed(2)} ${(y - yMm * scale).toFixed(2)}`;
  }

  path(flat) {
    let path = "";
    for (let i = 0; i < flat.length; i += 2) path += (i ? "L" : "M") + this.point(flat[i], flat[i + 1]);
    return path;
  }

  static reveal(group, shown) {
    group.setAttribute("display", shown ? "inline" : "none");
  }
}

const byId = (id) => document.getElementById(id);
