// Paths and points on a canvas.

/** More points than this in view are set as pixels, since a million circles would take seconds. */
const MOST_CIRCLES = 15000;

const isArea = path => path.kind === RING || path.kind === HOLE;

function isInView({ box: [west, north, east, south] }, margin = 8) {
  return screenX(east) > -margin && screenX(west) < view.width + margin
    && screenY(south) > -margin && screenY(north) < view.height + margin;
}

/** Adds a path's vertices from `first` to before `end`, but for those within a pixel of the one before. */
function trace(context, { x, y }, first = 0, end = x.length) {
  let [lastLeft, lastTop] = [screenX(x[first]), screenY(y[first])];
  context.moveTo(lastLeft, lastTop);
  for (let index = first + 1; index < end; index++) {
    const left = screenX(x[index]), top = screenY(y[index]);
    if (index < end - 1 && Math.abs(left - lastLeft) + Math.abs(top - lastTop) < 1) continue;
    context.lineTo(lastLeft = left, lastTop = top);
  }
}

/** Traces the path at `index`, with its holes if it is a ring. */
function traceWhole(context, index) {
  context.beginPath();
  do trace(context, paths[index++]); while (paths[index]?.kind === HOLE);
}

function drawPaths(context, isWanted, width, opacity) {
  Object.assign(context, { lineWidth: width, lineJoin: 'round', lineCap: 'round' });
  for (const areasFirst of [true, false]) {
    paths.forEach((path, index) => {
      if (isArea(path) !== areasFirst || path.kind === HOLE || !isWanted(path) || !isInView(path)) return;
      traceWhole(context, index);
      context.strokeStyle = context.fillStyle = colorOf(path.row);
      context.globalAlpha = opacity / 4;
      if (isArea(path)) context.fill('evenodd');
      context.globalAlpha = opacity;
      context.stroke();
      // A ship that never moved would otherwise not show.
      const [west, north, east, south] = path.box;
      if (Math.max(east - west, south - north) * view.scale < 3) context.fillRect(screenX(west) - 2, screenY(north) - 2, 4, 4);
    });
  }
  context.globalAlpha = 1;
}

function drawDot(context, x, y, radius, color, outline = 1) {
  context.beginPath();
  context.arc(screenX(x), screenY(y), radius, 0, 2 * Math.PI);
  Object.assign(context, { fillStyle: color, strokeStyle: '#fff', lineWidth: outline });
  context.fill();
  if (outline) context.stroke();
}

function drawPoints(context) {
  const [west, east, north, south] = [worldX(-4), worldX(view.width + 4), worldY(-4), worldY(view.height + 4)];
  const { x, y, row } = points, seen = [];
  for (let index = 0; index < x.length; index++) {
    if (x[index] > west && x[index] < east && y[index] > north && y[index] < south) seen.push(index);
  }
  if (seen.length <= MOST_CIRCLES) {
    const isCrowded = seen.length > 5000;
    for (const index of seen) drawDot(context, x[index], y[index], isCrowded ? 2.2 : 3.6, colorOf(row[index]), isCrowded ? 0 : 0.8);
    return;
  }
  const image = new ImageData(view.width, view.height), pixels = new Uint32Array(image.data.buffer), packed = new Map();
  for (const index of seen) {
    const left = Math.floor(screenX(x[index])), top = Math.floor(screenY(y[index])), color = colorOf(row[index]);
    if (left < 1 || top < 1 || left >= view.width || top >= view.height) continue;
    if (!packed.has(color)) packed.set(color, parseInt(`e0${color.slice(5)}${color.slice(3, 5)}${color.slice(1, 3)}`, 16));
    const at = top * view.width + left;
    pixels[at] = pixels[at - 1] = pixels[at - view.width] = pixels[at - view.width - 1] = packed.get(color);
  }
  const layer = Object.assign(document.createElement('canvas'), { width: view.width, height: view.height });
  layer.getContext('2d').putImageData(image, 0, 0);
  context.drawImage(layer, 0, 0);
}

function drawShapes(context) {
  const isCrowded = paths.length > 200;
  drawPaths(context, () => true, isCrowded ? 1.1 : 2, isCrowded ? 0.5 : 0.85);
  drawPoints(context);
}

