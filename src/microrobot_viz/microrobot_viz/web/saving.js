
// Saving the report's figures and its animation as files.

const PNG_DPI = 300;
const PNG_SCALE = PNG_DPI / 96;
const VIDEO_SCALE = 1.8;
const VIDEO_TYPES = ["video/mp4;codecs=avc1", "video/webm;codecs=vp9", "video/webm", "video/mp4"];

function svgFile(svg) {
  const copy = svg.cloneNode(true);
  copy.querySelectorAll(".cursor, [display=none]").forEach((group) => group.remove());
  return new Blob([new XMLSerializer().serializeToString(copy)], { type: "image/svg+xml" });
}

function canvasFor(svg, scale) {
  const even = (side) => 2 * Math.ceil(side * scale / 2);
  const { width, height } = svg.viewBox.baseVal;
  return Object.assign(document.createElement("canvas"), { width: even(width), height: even(height) });
}

async function paint(svg, canvas) {
  const image = new Image();
  image.src = URL.createObjectURL(svgFile(svg));
  await image.decode();
  const pen = canvas.getContext("2d", { alpha: false });
  pen.fillStyle = "#fff";
  pen.fillRect(0, 0, canvas.width, canvas.height);
  pen.drawImage(image, 0, 0, canvas.width, canvas.height);
  URL.revokeObjectURL(image.src);
}

function save(blob, name) {
  const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(blob), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

function crc32(bytes) {
  let crc = ~0;
  for (const byte of bytes) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0);
  }
  return ~crc >>> 0;
}

// A canvas does not say how fine its PNG is. The chunk that does goes right after the header.
async function withDpi(png) {
  const chunk = new Uint8Array(21);
  const fields = new DataView(chunk.buffer);
  fields.setUint32(0, 9);
  chunk.set(new TextEncoder().encode("pHYs"), 4);
  for (const offset of [8, 12]) fields.setUint32(offset, Math.round(PNG_DPI / 0.0254));
  chunk[16] = 1;  // the unit is the metre
  fields.setUint32(17, crc32(chunk.subarray(4, 17)));
  const file = new DataView(await png.arrayBuffer());
  const pieces = [png.slice(0, 33), chunk];
  for (let start = 33, end; start < png.size; start = end) {
    end = start + 12 + file.getUint32(start);
    if (file.getUint32(start + 4) !== fields.getUint32(4)) pieces.push(png.slice(start, end));
  }
  return new Blob(pieces, { type: png.type });
}

async function saveFigure(figure, kind) {
  const svg = figure.querySelector("svg");
  if (kind === "svg") return save(svgFile(svg), `${figure.id}.svg`);
  const canvas = canvasFor(svg, PNG_SCALE);
  await paint(svg, canvas);
  save(await withDpi(await new Promise((resolve) => canvas.toBlob(resolve))), `${figure.id}.png`);
}

// Films the player from where it is, until it stops.
async function saveVideo(player) {
  const mimeType = VIDEO_TYPES.find((type) => window.MediaRecorder?.isTypeSupported(type));
  if (!mimeType) throw new Error("this browser cannot record video. Use microrobot report --animation");
  const canvas = canvasFor(player.board.svg, VIDEO_SCALE);
  player.pause();
  if (player.time >= player.recording.duration) player.seek(0);
  await paint(player.board.svg, canvas);
  const recorder = new MediaRecorder(canvas.captureStream(25), { mimeType, videoBitsPerSecond: 4e6 });
  const pieces = [];
  recorder.ondataavailable = (event) => pieces.push(event.data);
  const stopped = new Promise((resolve) => { recorder.onstop = resolve; });
  let started = false;
  recorder.onstart = () => { started = true; };
  const frame = async () => {
    await paint(player.board.svg, canvas);
    await new Promise((resolve) => setTimeout(resolve, 25));
  };
  recorder.start();
  try {
    while (!started && recorder.state !== "inactive") await frame();
    player.play();
    while (player.request !== null) await frame();
    for (let rest = 0; rest < 8; rest++) await frame();
  } finally {
    if (recorder.state !== "inactive") recorder.stop();
  }
  await stopped;
  const video = new Blob(pieces, { type: mimeType.split(";")[0] });
  if (!video.size) throw new Error("the browser recorded nothing. Use microrobot report --animation");
  save(video, `animation.${video.type.split("/")[1]}`);
}
