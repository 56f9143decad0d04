"use strict";

// The live page's connection, and its top. It asks for each update once it has drawn the last, so
// none piles up. live/headline.py words the top line.

const SILENCE_MS = 2500;
const STALE_S = 2;
const WAITING = { state: "waiting", tone: "plain", words: "Waiting for the run.", reason: "", alarm: "" };
const live = Boolean(byId("buttons"));
const operate = Boolean(byId("robots"));
const buttons = live ? new Buttons() : null;

let last = null;  // the newest scene

// With `trouble` the news is old, and of the line only an alarm stays.
function showTop({ state, tone, words, reason, alarm }, trouble = "") {
  const name = state.replace("_", " ");
  write(byId("state"), name, `badge ${state}`);
  document.title = `${name} · ${last?.replay?.name ?? "Microrobots"}`;
  say("alarm", alarm);
  say("headline", words);
  say("reason", reason);
  Object.assign(byId("health"), { hidden: !alarm && !words, className: `notice ${tone}${alarm && " urgent"}` });
  say("connection", trouble);
  document.body.classList.toggle("old", Boolean(trouble));
  say("report", last?.report ?? "");
  byId("ending").hidden = !(last?.report && (last.ended || state === "disconnected"));
  buttons?.show(trouble ? null : state);
}

function showTrouble(state, trouble) {
  showTop({ state, tone: "bad", words: "", reason: "", alarm: last?.headline.alarm ?? "" }, trouble);
}

function showReplay({ name, duration, atEnd }, time) {
  say("title", `Replay of ${name}`);
  say("clock", `${time.toFixed(1)} of ${duration.toFixed(1)} s${atEnd ? ": the end" : ""}`);
  Object.assign(byId("played"), { max: duration || 1, value: time });
}

function show({ scene, drawing, age, imageAge }) {
  if (scene?.headline.state !== last?.headline.state && (scene?.ended || last?.ended)) say("answer", "");
  last = scene;
  say("camera-note", imageAge === null ? (scene?.ended ? "No image" : "No image yet")
    : imageAge > STALE_S && !scene?.ended ? `The last image is ${Math.round(imageAge)} s old` : "");
  showPanels(scene, drawing);
  if (operate) showJobs(scene);
  if (!live && scene?.replay) showReplay(scene.replay, scene.moment.time);
  if (!scene) showTop(WAITING);
  else if (age <= STALE_S || scene.ended) showTop(scene.headline);
  else showTrouble("unknown", `No news from the run for ${Math.round(age)} s. What you see is old.`);
}

function connect() {
  const address = new URL("updates", location.href);
  address.protocol = location.protocol === "https:" ? "wss:" : "ws:";
  const socket = new WebSocket(address);
  let watchdog;
  const lose = () => {
    clearTimeout(watchdog);
    socket.onmessage = socket.onclose = null;
    socket.close();
    const doubt = live ? " The run may still be going, and these buttons may not reach it." : "";
    if (!last?.ended) showTrouble("disconnected", `Connection lost. What you see is old.${doubt} Trying again.`);
    setTimeout(connect, 1000);
  };
  const feed = () => {
    clearTimeout(watchdog);
    watchdog = setTimeout(lose, SILENCE_MS);
  };
  let first = true;
  feed();
  socket.onclose = lose;
  socket.onmessage = ({ data }) => {
    feed();
    if (data instanceof Blob) return showImage(data);
    const update = JSON.parse(data);
    // Another kind of run has this port now.
    if (update.replay === live || update.operate !== operate) return location.reload();
    if (first) byId("camera").hidden = update.imageAge === null;
    first = false;
    show(update);
    socket.send("next");
  };
}

// A page from a server may not open a file, and the report is written after this server has ended.
byId("copy").onclick = () => {
  getSelection().selectAllChildren(byId("report"));
  navigator.clipboard?.writeText(last.report).catch(() => {});  // it is selected in any case
};
connect();
