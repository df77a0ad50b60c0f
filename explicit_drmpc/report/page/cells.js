// Paints the regions of a slice on a canvas.

const RAMPS = { input: ["#4a6fd0", "#f2f1ee", "#c8453a"], active: ["#f8fad8", "#62bfc0", "#25469b"] };

function rampColour(ramp, share) {
  const place = Math.min(Math.max(share || 0, 0), 1) * (ramp.length - 1);
  const first = Math.min(Math.floor(place), ramp.length - 2);
  const channel = (colour, i) => parseInt(colour.slice(1 + 2 * i, 3 + 2 * i), 16);
  const blend = (i) => channel(ramp[first], i) + (place - first) * (channel(ramp[first + 1], i) - channel(ramp[first], i));
  return `rgb(${[0, 1, 2].map(blend).join(" ")})`;
}

// `colouring` is "region", "law", "active" or an input's index. Returns the colour scale, if there is one.
function paintCells(canvas, frame, model, cells, colouring, lift) {
  [canvas.width, canvas.height] = [frame.width * devicePixelRatio, frame.height * devicePixelRatio];
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  const { paint, scale } = painter(pen, frame, model, cells, colouring, lift);
  pen.strokeStyle = "#1f2933";
  pen.lineJoin = "round";
  pen.lineWidth = Math.min(0.5, 6 / Math.sqrt(cells.length || 1));
  for (const cell of cells) {
    pen.beginPath();
    for (const corner of cell.polygon) pen.lineTo(...frame.pixel(corner));
    pen.closePath();
    pen.fillStyle = paint(cell);
    pen.fill();
    pen.stroke();
  }
  return cells.length ? scale : undefined;
}

function painter(pen, frame, model, cells, colouring, lift) {
  if (colouring === "region" || colouring === "law") {
    return { paint: ({ region }) => model.fills[(colouring === "law" ? model.regionLaw[region] : region) % model.fills.length] };
  }
  if (colouring === "active") {
    const count = ({ region }) => model.activeStart[region + 1] - model.activeStart[region];
    const [low, high] = extent(cells.map(count));
    return { paint: (cell) => rampColour(RAMPS.active, (count(cell) - low) / (high - low)), scale: { low, high, ramp: RAMPS.active } };
  }
  const value = (region, point) => model.input(region, lift(point))[colouring];
  const [low, high] = extent(cells.flatMap(({ region, polygon }) => polygon.map((corner) => value(region, corner))));
  const paint = ({ region, polygon }) => {
    // The input is affine in a region, so a linear gradient shows it exactly.
    const [x, y] = frame.pixel(polygon[0]);
    const share = (pixel) => (value(region, frame.data(pixel)) - low) / (high - low);
    const here = share([x, y]);
    const [dx, dy] = [share([x + 1, y]) - here, share([x, y + 1]) - here];
    const squared = dx * dx + dy * dy;
    if (!(Math.hypot(dx, dy) * frame.width > 1 / 256 && squared < Infinity)) return rampColour(RAMPS.input, here);
    const at = (level) => [x + ((level - here) * dx) / squared, y + ((level - here) * dy) / squared];
    const gradient = pen.createLinearGradient(...at(0), ...at(1));
    RAMPS.input.forEach((colour, i) => gradient.addColorStop(i / (RAMPS.input.length - 1), colour));
    return gradient;
  };
  return { paint, scale: { low, high, ramp: RAMPS.input } };
}
