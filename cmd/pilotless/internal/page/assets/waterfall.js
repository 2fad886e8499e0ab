// The spectrum, and under it the waterfall with the newest row on top.

import { Plot, clamp, colour, fixed, prefixOf, ticks } from "./draw.js";

export const keptRows = 400;
const rowsPerSecond = 10;
const levelsPerDB = 1.6; // a level is 1.6·(dBFS + 150)
const spectrumHeight = 64;

// palette returns 256 opaque pixels that run through some colours.
function palette(...stops) {
	const pixels = new Uint8ClampedArray(4 * 256).fill(255);
	for (let i = 0; i < 256; i++) {
		const place = i / 256 * (stops.length - 1), from = Math.floor(place);
		for (let c = 0; c < 3; c++) pixels[4 * i + c] = stops[from][c] + (place - from) * (stops[from + 1][c] - stops[from][c]);
	}
	return new Uint32Array(pixels.buffer);
}
const heardPalette = palette([8, 11, 20], [18, 40, 98], [26, 104, 170], [70, 180, 210], [235, 245, 225]);
const sentPalette = palette([8, 11, 16], [36, 20, 14], [110, 52, 18], [225, 130, 50]);

// rangeOf returns the levels that the colours span: from just under the noise to the strongest signal.
function rangeOf(rows) {
	const counts = new Uint32Array(256);
	let total = 0;
	for (const row of rows) {
		for (const level of row.levels) counts[level]++;
		total += row.levels.length;
	}
	const quantile = share => {
		let sum = 0;
		return counts.findIndex(count => (sum += count) >= share * total);
	};
	const top = quantile(0.999);
	const low = Math.max(quantile(0.15) - 3 * levelsPerDB, top - 60 * levelsPerDB);
	return { low, span: Math.max(top - low, 25 * levelsPerDB) };
}

export function drawWaterfall(canvas, { station: { axis }, rows, nextRow, marks }) {
	const plot = new Plot(canvas, { left: 32, bottom: 18 });
	if (!(axis.high > axis.low) || plot.width <= 0) return;
	const top = plot.top + spectrumHeight;
	const shown = clamp(nextRow, keptRows / 4, keptRows); // a young page shows its few rows larger
	const x = hz => plot.left + (hz - axis.low) / (axis.high - axis.low) * plot.width;
	const y = row => top + (nextRow - row) / shown * (plot.bottom - top);
	const ranges = { heard: rangeOf(rows.filter(r => !r.own)), own: rangeOf(rows.filter(r => r.own)) };

	drawRows(plot, rows, ranges, top, shown);
	drawSpectrum(plot, rows, ranges, x(axis.offset - axis.width / 2), x(axis.offset + axis.width / 2));
	for (let ago = 0; ago < shown / rowsPerSecond - 0.5; ago += shown > 200 ? 10 : 5) {
		plot.label(ago ? `${ago} s` : "now", plot.left - 7, y(nextRow - ago * rowsPerSecond) + (ago ? 0 : 6), "right");
	}
	rows.forEach((row, i) => {
		const index = nextRow - rows.length + i;
		if (row.keyed) plot.box(plot.left - 4, y(index + 1), 3, y(index) - y(index + 1) + 0.5, colour("sent"));
	});
	drawFrequencies(plot, axis, x);

	plot.pen.beginPath();
	plot.pen.rect(plot.left, top, plot.width, plot.bottom - top);
	plot.pen.clip();
	drawMarks(plot, marks, x, y, top);
}

function drawRows(plot, rows, ranges, top, shown) {
	const columns = Math.max(...rows.map(row => row.levels.length), 1);
	const image = new ImageData(columns, shown), pixels = new Uint32Array(image.data.buffer);
	rows.slice(-shown).reverse().forEach((row, i) => {
		const { low, span } = row.own ? ranges.own : ranges.heard, colours = row.own ? sentPalette : heardPalette;
		row.levels.forEach((level, column) => {
			pixels[i * columns + column] = colours[clamp(Math.round((level - low) / span * 255), 0, 255)];
		});
	});
	const sheet = Object.assign(document.createElement("canvas"), { width: columns, height: shown });
	sheet.getContext("2d").putImageData(image, 0, 0);
	plot.pen.imageSmoothingEnabled = false;
	plot.pen.drawImage(sheet, plot.left, top, plot.width, plot.bottom - top);
}

// drawSpectrum draws the mean of the latest rows, over the band that the modem listens to.
function drawSpectrum(plot, rows, ranges, bandLeft, bandRight) {
	const left = Math.max(bandLeft, plot.left), bottom = plot.top + spectrumHeight;
	plot.box(left, plot.top, Math.min(bandRight, plot.right) - left, spectrumHeight, "#5cc8ff14");
	plot.box(plot.left, bottom - 1, plot.width, 1, colour("line"));
	const recent = rows.slice(-5).filter(row => row.levels.length), newest = recent.at(-1);
	if (!newest) return;
	const alike = recent.filter(row => row.own === newest.own && row.levels.length === newest.levels.length);
	const { low, span } = newest.own ? ranges.own : ranges.heard;
	const y = level => bottom - 2 - clamp((level - low) / span, 0, 1) * (spectrumHeight - 8);
	const points = Array.from(newest.levels, (_, column) => {
		const power = alike.reduce((sum, row) => sum + 10 ** (row.levels[column] / levelsPerDB / 10), 0) / alike.length;
		return [plot.left + (column + 0.5) / newest.levels.length * plot.width, y(10 * levelsPerDB * Math.log10(power))];
	});
	plot.line(points, colour(newest.own ? "sent" : "snr"), 1.2);
	for (const share of [1, 0.25]) {
		const level = low + share * span;
		plot.label(fixed(level / levelsPerDB - 150), plot.left - 7, y(level), "right");
	}
}

function drawFrequencies(plot, axis, x) {
	const low = axis.centre + axis.low, high = axis.centre + axis.high;
	const [factor, letter] = prefixOf(Math.min(Math.max(-low, high), 1e6));
	const { values, step } = ticks(low, high, plot.width / (axis.centre ? 85 : 60));
	const places = Math.max(0, Math.ceil(-Math.log10(step / factor) - 1e-9));
	values.forEach((hz, i) => plot.tick(x(hz - axis.centre), fixed(hz / factor, places) + (i === values.length - 1 ? ` ${letter}Hz` : "")));
}

// drawMarks frames each run of bursts, and names as many as there is room for.
function drawMarks(plot, marks, x, y, top) {
	const named = [];
	for (const mark of [...marks].reverse()) {
		const left = x(mark.hz - mark.width / 2) - 2, right = x(mark.hz + mark.width / 2) + 2;
		const upper = y(mark.to), height = Math.max(y(mark.from) - upper, 2);
		plot.pen.strokeStyle = colour(mark.fate);
		plot.pen.lineWidth = 1;
		plot.pen.strokeRect(left, upper, right - left, height);
		for (const side of [left - 3, right]) plot.box(side, upper, 3, height, colour(mark.fate));

		const text = mark.mode + (mark.count > 1 ? ` ×${mark.count}` : "");
		const width = plot.pen.measureText(text).width + 8;
		const at = { x: Math.min(right + 6, plot.right - width), y: Math.max(upper + height / 2, top + 8) };
		if (named.some(other => Math.abs(other.y - at.y) < 14 && Math.abs(other.x - at.x) < 100)) continue;
		named.push(at);
		plot.box(at.x, at.y - 7, width, 14, "#080b10cc");
		plot.label(text, at.x + 4, at.y, "left", colour(mark.fate));
	}
}
