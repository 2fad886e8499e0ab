// Follows the modem's updates. Whatever they say reaches the page as text, never as markup.

import { drawConstellation, drawHistory, drawProfile, keptSeconds } from "./charts.js";
import { bytesOf, clamp, fixed, si } from "./draw.js";
import { drawWaterfall, keptRows } from "./waterfall.js";

const element = id => document.getElementById(id);

// write leaves text that has not changed alone, so that it can be selected.
function write(id, text) {
	if (element(id).textContent !== text) element(id).textContent = text;
}

const light = (id, on) => element(id).classList.toggle("on", on);
const joined = (...facts) => facts.filter(Boolean).join(" · ");
const percent = share => (share > 0 && share < 0.001 ? "<0.1" : fixed(100 * share, share < 0.0995 ? 1 : 0)) + "%";

function duration(seconds) {
	if (seconds < 90) return `${Math.round(seconds)} s`;
	return seconds < 5400 ? `${Math.round(seconds / 60)} min` : `${Math.round(seconds / 3600)} h`;
}

function fillTable(id, columns, rows) {
	const line = (tag, cells) => {
		const tr = document.createElement("tr");
		tr.append(...cells.map(text => Object.assign(document.createElement(tag), { textContent: text })));
		return tr;
	};
	element(id).replaceChildren(line("th", columns), ...rows.map(cells => line("td", cells)));
}

let state; // all that the updates of this connection have said

const emptyState = () => ({ rows: [], marks: [], seconds: [], heard: [], levels: [] });

// extended returns a list with new items, of which the first may replace the last.
const extended = (list, more, key) => list.filter(item => !(item[key] >= more[0]?.[key])).concat(more);

function absorb({ rows = [], marks = [], seconds = [], ...rest }) {
	Object.assign(state, rest);
	state.rows = state.rows.concat(rows.map(row => ({ ...row, levels: bytesOf(row.levels) }))).slice(-keptRows);
	state.marks = extended(state.marks, marks, "id").filter(mark => mark.to > state.nextRow - keptRows).slice(-keptRows);
	state.seconds = extended(state.seconds, seconds, "time").filter(s => s.time > state.now - keptSeconds);
	const levelMemory = 3; // s for which the peak and clipping are held
	if (state.level.heard) state.levels.push({ ...state.level, time: state.now });
	state.levels = state.levels.filter(level => level.time > state.now - levelMemory);
}

function showStation({ station, sending, busy, ended }) {
	document.title = joined(station.call, "pilotless " + station.command);
	document.body.classList.toggle("deaf", !station.receives);
	document.body.classList.toggle("mute", !station.transmits);
	write("call", station.call);
	write("command", "pilotless " + station.command);
	write("radio", joined(station.radio === "-" ? "pipe" : station.radio, station.about));
	light("ptt", sending && !ended);
	light("busy", busy && !ended);
}

function showBursts({ burst, now, seconds, decoded, lost, level }) {
	const age = now - burst?.time, lastMinute = seconds.filter(s => s.time > now - 60);
	write("snr", burst ? fixed(burst.snr, 1) : "–");
	element("snr").classList.toggle("old", !(age < 15));
	write("snr-best", lastMinute.length ? `best in 1 min ${fixed(Math.max(...lastMinute.map(s => s.snr)), 1)}` : "");
	write("burst", !burst ? "No burst yet" : joined(burst.mode, `${si(burst.cfo, "Hz")} off`, burst.doppler && `Doppler ${si(burst.doppler, "Hz")}`, age >= 5 && `${duration(age)} ago`));
	write("decoded", String(decoded));
	write("lost", joined(lost ? `${lost} lost (${percent(lost / (lost + decoded))})` : "none lost", level.drops && `samples dropped ${level.drops}×`));
}

function showLevel({ levels }) {
	const latest = levels.at(-1), clipped = Math.max(...levels.map(level => level.clipped), 0);
	const reach = (id, dBFS) => { element(id).style.width = (latest ? clamp(100 + dBFS / 0.8, 0, 100) : 0) + "%"; };
	write("level", latest ? fixed(latest.signal) : "–");
	write("noise", latest ? `noise ${fixed(latest.noise)} dBFS` : "");
	reach("level-bar", latest?.signal);
	reach("noise-bar", latest?.noise);
	reach("peak-bar", Math.max(...levels.map(level => level.signal)));
	element("level-bar").className = clipped ? "warning" : latest?.signal > -8 ? "hot" : "";
	write("clipping", !latest ? "No samples" : clipped ? `${percent(clipped)} clipped: ${latest.advice}` : "No clipping");
	element("clipping").classList.toggle("warning", clipped > 0);
	light("clip", clipped > 0);
}

function showTransfer({ transfer: t, now }) {
	element("transfer-card").hidden = !t;
	if (!t) return;
	const amount = n => t.unit === "B" ? si(n, "B") : `${n} ${t.unit}`;
	const sized = t.size >= 0, share = t.size ? clamp(t.done / t.size, 0, 1) : 1, idle = now - t.time;
	write("transfer-title", `${t.verb} ${t.peer}`);
	write("transfer-mode", t.mode);
	element("progress").hidden = !sized;
	element("progress").ariaValueNow = Math.floor(100 * share);
	element("progress-bar").style.width = 100 * share + "%";
	element("progress-bar").classList.toggle("whole", share === 1);
	write("transfer", joined(
		sized ? `${Math.floor(100 * share)}% of ${amount(t.size)}` : amount(t.done),
		t.bitRate && si(t.bitRate, "bit/s"),
		t.snr !== null && `SNR ${fixed(t.snr, 1)} dB at the receiver`,
		idle >= 30 ? `${duration(idle)} ago` : sized && share < 1 && t.bitRate && `about ${duration(8 * (t.size - t.done) / t.bitRate)} to go`));
}

function showHeard({ heard, now }) {
	element("nobody").hidden = heard.length > 0;
	element("heard").hidden = heard.length === 0;
	fillTable("heard", ["name", "SNR", "ago"], heard.map(h => [h.name, `${fixed(h.snr, 1)} dB`, duration(now - h.time)]));
}

function showGlimpse({ glimpse: g }) {
	const paths = g?.paths?.length;
	write("constellation-note", g ? joined(g.mode, `EVM ${percent(g.evm)}`) : "");
	write("profile-note", !paths ? "" : paths === 1 ? "1 path" : `${paths} paths · spread ${si(g.spread, "s")}`);
	drawConstellation(element("constellation"), g);
	drawProfile(element("profile"), g);
}

function show() {
	if (!state?.station) return;
	for (const part of [showStation, showBursts, showLevel, showTransfer, showHeard, showGlimpse]) part(state);
	element("table-card").hidden = !state.table;
	if (state.table) fillTable("table", state.table.columns, state.table.rows);
	drawWaterfall(element("waterfall"), state);
	drawHistory(element("history"), state);
}

function showConnection(word) {
	write("connection", word);
	light("connection", word === "live");
	document.body.classList.toggle("stale", word === "no contact");
	if (word !== "live") ["ptt", "busy", "clip"].forEach(lamp => light(lamp, false));
}

let events, watchdog;

// connect listens afresh. It keeps trying, so the page follows one command after another.
function connect() {
	const retryIn = milliseconds => {
		clearTimeout(watchdog);
		watchdog = setTimeout(() => {
			if (!state?.ended) showConnection("no contact");
			connect();
		}, milliseconds);
	};
	events?.close();
	clearTimeout(watchdog);
	if (document.hidden) return; // which spares a phone's battery, and a place among the viewers
	events = new EventSource("events");
	events.onopen = () => { state = emptyState(); };
	events.onerror = () => { events.close(); retryIn(1000); };
	events.onmessage = message => {
		absorb(JSON.parse(message.data));
		show();
		showConnection(state.ended ? "ended" : "live");
		retryIn(5000);
	};
	retryIn(5000);
}

document.addEventListener("visibilitychange", connect);
addEventListener("resize", show);
connect();
