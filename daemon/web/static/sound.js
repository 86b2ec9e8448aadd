// Sounds until every alarm is acknowledged, and while the page cannot show a new one.

const CALLS = {
  evacuate: { notes: [988, 740, 988, 740], everyMs: 1500 },
  warning: { notes: [784, 784], everyMs: 4000 },
  blind: { notes: [440, 330], everyMs: 10000 },
  watch: { notes: [659], everyMs: 30000 },
  fault: { notes: [523], everyMs: 30000 },
};
const NOTE_S = 0.25;
let audio = null;
let lastCall = { name: "", at: 0 };

const soundIsOn = () => localStorage.getItem("sound") === "on";

function play(notes) {
  notes.forEach((hertz, index) => {
    const tone = new OscillatorNode(audio, { type: "square", frequency: hertz });
    tone.connect(new GainNode(audio, { gain: 0.2 })).connect(audio.destination);
    tone.start(audio.currentTime + index * NOTE_S);
    tone.stop(audio.currentTime + (index + 0.8) * NOTE_S);
  });
}

function sound() {
  if (soundIsOn()) audio ??= new AudioContext();
  // A browser stays mute until the page has been touched, and that must not pass for "on".
  const state = !soundIsOn() ? "off" : audio.state === "running" ? "on" : "tap to allow";
  Object.assign(find("#sound"), { textContent: `Sound: ${state}`, ariaPressed: state === "on", className: state === "tap to allow" ? "pending" : "" });
  const blind = document.body.classList.contains("stale") || find("#not-watching");
  const due = [find("#headlines").dataset.unanswered, blind && "blind"];
  const name = Object.keys(CALLS).find((each) => due.includes(each));
  if (state !== "on" || !name) return void (lastCall.name = "");
  if (name === lastCall.name && Math.abs(Date.now() - lastCall.at) < CALLS[name].everyMs) return;
  lastCall = { name, at: Date.now() };
  play(CALLS[name].notes);
}

find("#sound").addEventListener("click", async () => {
  const wasHeard = find("#sound").ariaPressed === "true";
  localStorage.setItem("sound", wasHeard ? "off" : "on");
  sound();
  if (wasHeard) return;
  await audio.resume();
  play([659]); // so that the volume can be judged
});
document.addEventListener("click", () => soundIsOn() && audio?.resume());
document.addEventListener("polled", sound);
setInterval(sound, 250);
sound();
