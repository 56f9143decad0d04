"use strict";

// The live page's buttons. The emergency stop is never off: it is worth a try whatever the page believes.

const PRESS_MS = 8000;
const LABELS = { pause: "Pause", resume: "Resume", reset: "Reset", emergency_stop: "Emergency stop" };
const WORKS_IN = { pause: ["idle", "waiting", "running", "holding"], resume: ["paused"], reset: ["emergency_stop"] };

class Buttons {
  constructor() {
    this.state = null;
    this.pressing = false;
    this.presses = 0;
    for (const name of Object.keys(LABELS)) {
      byId(name).onclick = () => this.works(name) && this.press(name);
      byId(name).onblur = () => this.show(this.state);
    }
  }

  works(name) {
    return !WORKS_IN[name] || (!this.pressing && WORKS_IN[name].includes(this.state));
  }

  // The state is null while the page has no news. A disabled button would lose the focus.
  show(state) {
    this.state = state;
    for (const name of Object.keys(WORKS_IN)) {
      const button = byId(name);
      button.setAttribute("aria-disabled", !this.works(name));
      button.disabled = !this.works(name) && button !== document.activeElement;
    }
  }

  async press(name) {
    const ordinary = name !== "emergency_stop";
    const number = ++this.presses;
    const tell = (text, failed) => {
      if (number !== this.presses && (ordinary || !failed)) return;  // a later press has the word
      say("answer", text && `${LABELS[name]}${text}`);
      byId("answer").classList.toggle("bad", failed);
    };
    this.pressing ||= ordinary;
    this.show(this.state);
    tell(": sent, and waiting for the answer.", false);
    const { success, message } = await Buttons.send(name);
    if (ordinary) this.pressing = false;
    this.show(this.state);
    if (!success) tell(` FAILED: ${message}${ordinary ? "" : ". Switch off the coils' supply."}`, true);
    else if (this.state) tell("", false);  // the top line says what came of it
    else tell(`: ${message || "done"}`, message.includes("not confirmed"));
  }

  static async send(name) {
    try {
      const response = await fetch(`press/${name}`, {
        method: "POST", headers: { "X-Microrobot": "press" }, signal: AbortSignal.timeout(PRESS_MS),
      });
      return await response.json();
    } catch {
      return { success: false, message: "no answer from the run" };
    }
  }
}
