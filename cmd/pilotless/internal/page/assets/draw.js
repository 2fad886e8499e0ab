// What the charts share: canvases, colours, ticks and units.

const style = getComputedStyle(document.documentElement);
export const colour = name => style.getPropertyValue("--" + name).trim();

export const clamp = (x, low, high) => Math.min(Math.max(x, low), high);

export const bytesOf = base64 => Uint8Array.from(atob(base64 ?? ""), c => c.charCodeAt(0));

// fixed writes a number with a true minus sign, and never as −0.
export const fixed = (x, places = 0) => Number(x.toFixed(places)).toFixed(places).replace("-", "−");

const prefixes = [[1e9, "G"], [1e6, "M"], [1e3, "k"], [1, ""], [1e-3, "m"], [1e-6, "µ"], [1e-9, "n"]];

// prefixOf returns the factor and letter that suit a size.
export const prefixOf = size => prefixes.find(([factor]) => Math.abs(size) >= factor) ?? [1, ""];

// si writes a value to three digits, with its unit.
export function si(value, unit) {
	const [factor, letter] = prefixOf(value);
	return `${String(Number((value / factor).toPrecision(3))).replace("-", "−")} ${letter}${unit}`;
}

// ticks returns at most so many round values in a range, and their step.
export function ticks(low, high, most) {
	const least = (high - low) / Math.max(most, 1);
	const decade = 10 ** Math.floor(Math.log10(least));
	const step = decade * [1, 2, 5, 10].find(n => n * decade >= least);
	const values = [];
	for (let n = Math.ceil(low / step); n * step <= high; n++) values.push(n * step);
	return { values, step };
}

// A Plot is a cleared canvas, in CSS pixels, with margins round the area of its data.
export class Plot {
	constructor(canvas, { left = 0, right = 0, top = 0, bottom = 0 }) {
		const width = canvas.clientWidth, height = canvas.clientHeight;
		canvas.width = Math.round(width * devicePixelRatio);
		canvas.height = Math.round(height * devicePixelRatio);
		this.pen = canvas.getContext("2d");
		this.pen.scale(devicePixelRatio, devicePixelRatio);
		this.pen.font = "11px system-ui, sans-serif";
		this.pen.textBaseline = "middle";
		Object.assign(this, { left, top, right: width - right, bottom: height - bottom });
		this.width = this.right - left;
		this.height = this.bottom - top;
		this.box(left, top, this.width, this.height, colour("well"));
	}

	box(x, y, width, height, fill) {
		this.pen.fillStyle = fill;
		this.pen.fillRect(x, y, width, height);
	}

	dot(x, y, radius, fill) {
		this.pen.fillStyle = fill;
		this.pen.beginPath();
		this.pen.arc(x, y, radius, 0, 2 * Math.PI);
		this.pen.fill();
	}

	line(points, stroke, width = 1) {
		this.pen.strokeStyle = stroke;
		this.pen.lineWidth = width;
		this.pen.beginPath();
		for (const [x, y] of points) this.pen.lineTo(x, y);
		this.pen.stroke();
	}

	label(text, x, y, align, fill = colour("faint")) {
		this.pen.fillStyle = fill;
		this.pen.textAlign = align;
		this.pen.fillText(text, x, y);
	}

	// level draws a grid line across, with its label to the left.
	level(y, text) {
		this.box(this.left, Math.round(y), this.width, 1, colour("line"));
		this.label(text, this.left - 5, y, "right");
	}

	// tick labels a place along the bottom, and keeps the text within the data's width.
	tick(x, text) {
		const half = this.pen.measureText(text).width / 2;
		this.box(Math.round(x), this.bottom, 1, 3, colour("faint"));
		this.label(text, clamp(x, half, this.right - half), this.bottom + 11, "center");
	}
}
