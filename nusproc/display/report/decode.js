// Reads the numbers that arrays.py packed into the page.

async function unpack({ step, resolution, text }) {
  const packed = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  const heights = Float32Array.from({ length: 65536 }, (_, code) => {
    const signed = code % 2 ? -(code + 1) / 2 : code / 2;
    return step * resolution * Math.sinh(signed / resolution);
  });
  const values = new Float32Array(bytes.length / 2);
  for (let i = 0; i < values.length; i++) {
    values[i] = heights[bytes[i] + 256 * bytes[values.length + i]];
  }
  return values;
}

// The evenly spaced positions of an axis's points: ppm, or the numbers of a series' planes.
class Scale {
  constructor({ first, last, size }) {
    Object.assign(this, { first, last, size, step: size > 1 ? (last - first) / (size - 1) : 1 });
  }

  at(index) {
    return this.first + index * this.step;
  }

  nearest(position) {
    return clamp(Math.round((position - this.first) / this.step), 0, this.size - 1);
  }

  // The first and last index that are needed to draw a range from edge to edge.
  covering([from, to]) {
    return [Math.max(0, this.nearest(from) - 1), Math.min(this.size - 1, this.nearest(to) + 1)];
  }
}

async function unpackView(view) {
  const high = await unpack(view.high);
  const low = view.low ? await unpack(view.low) : high;
  return { ...view, high, low, x: new Scale(view.x), y: new Scale(view.y) };
}

function between(position, [from, to]) {
  return (position - from) * (position - to) <= 0;
}

function clamp(value, least, most) {
  return Math.min(Math.max(value, least), most);
}
