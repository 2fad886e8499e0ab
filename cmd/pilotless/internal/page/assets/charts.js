// The constellation, the delay profile, and SNR and loss over time.

import { Plot, bytesOf, clamp, colour, fixed, prefixOf, ticks } from "./draw.js";

export const keptSeconds = 600;

export function drawConstellation(canvas, glimpse) {
	const plot = new Plot(canvas, {});
	const middleX = plot.width / 2, middleY = plot.height / 2;
	const unit = Math.min(middleX, middleY) / 1.6; // pixels for a symbol of mean power
	plot.box(Math.round(middleX), 0, 1, plot.height, colour("line"));
	plot.box(0, Math.round(middleY), plot.width, 1, colour("line"));
	const points = bytesOf(glimpse?.points), fill = colour("snr");
	plot.pen.globalAlpha = 0.65;
	for (let i = 0; i < points.length; i += 2) {
		plot.dot(middleX + (points[i] - 128) / 64 * unit, middleY - (points[i + 1] - 128) / 64 * unit, clamp(unit / 50, 1, 2), fill);
	}
}

export function drawProfile(canvas, glimpse) {
	const depth = 30; // dB
	const plot = new Plot(canvas, { left: 32, top: 7, bottom: 18 });
	const y = dB => plot.top + clamp(-dB / depth, 0, 1) * plot.height;
	for (const dB of [0, -10, -20]) plot.level(y(dB), dB ? fixed(dB) : "0 dB");
	if (!glimpse?.paths || plot.width <= 0) return;
	const delays = glimpse.paths.map(path => path.delay);
	const low = Math.min(...delays) - glimpse.symbol, high = Math.max(...delays, 3 * glimpse.symbol) + glimpse.symbol;
	const x = delay => plot.left + (delay - low) / (high - low) * plot.width;
	const { values, step } = ticks(low, high, plot.width / 36), [factor, letter] = prefixOf(2 * step);
	values.forEach((delay, i) => plot.tick(x(delay), fixed(delay / factor, step < factor ? 1 : 0) + (i === values.length - 1 ? ` ${letter}s` : "")));
	for (const { delay, power } of glimpse.paths) {
		plot.line([[x(delay), plot.bottom], [x(delay), y(power)]], colour("snr"), 2);
		plot.dot(x(delay), y(power), 3, colour("snr"));
	}
}

export function drawHistory(canvas, { seconds, now }) {
	const plot = new Plot(canvas, { left: 40, right: 36, top: 7, bottom: 18 });
	const [span, step] = [[60, 15], [120, 30], [300, 60]].find(([span]) => span > now - (seconds[0]?.time ?? now)) ?? [keptSeconds, 120];
	const snrs = seconds.map(s => s.snr);
	const low = 5 * Math.floor((snrs.length ? Math.min(...snrs) - 2 : 0) / 5);
	const high = Math.max(5 * Math.ceil((Math.max(...snrs) + 2) / 5), low + 10);
	const x = time => Math.min(plot.right - (now - time) / span * plot.width, plot.right);
	const y = dB => plot.bottom - (dB - low) / (high - low) * plot.height;

	for (const dB of ticks(low, high, 5).values) plot.level(y(dB), fixed(dB) + " dB");
	for (const share of [0, 0.5, 1]) plot.label(`${100 * share}%`, plot.right + 5, plot.bottom - share * plot.height, "left");
	for (let ago = 0; ago <= span; ago += step) plot.tick(x(now - ago), ago === 0 ? "now" : step < 60 ? `−${ago} s` : `−${ago / 60} min`);
	for (const s of seconds.filter(s => s.lost)) {
		const height = Math.max(s.lost / (s.lost + s.decoded) * plot.height, 2);
		plot.box(x(s.time), plot.bottom - height, Math.max(x(s.time + 1) - x(s.time) - 1, 1.5), height, colour("lost") + "88");
	}
	const longestGap = 20; // s without a burst, which the line does not cross
	seconds.forEach((s, i) => {
		const before = seconds[i - 1], here = [x(s.time + 0.5), y(s.snr)];
		if (s.time - before?.time <= longestGap) plot.line([[x(before.time + 0.5), y(before.snr)], here], colour("snr"), 1.5);
		plot.dot(...here, span > 120 ? 1.5 : 2.5, colour("snr"));
	});
}
