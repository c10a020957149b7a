// What lies under the data: the basemap where its tiles arrive, else a grid of degrees. Also the scale bar.

const MOST_TILES = 400, DEEPEST_TILES = 19, EQUATOR_M = 40075017;
const tiles = new Map();

/** The largest of 1, 2 and 5 times a power of ten that is at most `amount`. */
function roundDown(amount) {
  const power = 10 ** Math.floor(Math.log10(amount));
  return power * [5, 2, 1].find(step => step * power <= amount * 1.000001);
}

function drawGrid(context) {
  const wanted = 360 * 220 / view.scale, step = wanted > 30 ? 30 : roundDown(wanted);
  const digits = Math.max(0, -Math.floor(Math.log10(step)));
  const label = (degrees, signs) => `${Math.abs(degrees).toFixed(digits)}°${signs[+(degrees < 0)]}`;
  Object.assign(context, { strokeStyle: '#d3e0e8', fillStyle: '#6f8594', lineWidth: 1, font: '11px system-ui, sans-serif' });
  context.beginPath();
  for (let count = Math.ceil(worldX(0) * 360 / step); xOf(count * step) < worldX(view.width); count++) {
    const left = Math.round(screenX(xOf(count * step))) + 0.5;
    context.moveTo(left, 0); context.lineTo(left, view.height);
    context.fillText(label(lonOf(xOf(count * step)), 'EW'), left + 4, 12);
  }
  for (let count = Math.ceil(latOf(worldY(view.height)) / step); count * step < latOf(worldY(0)); count++) {
    const top = Math.round(screenY(yOf(count * step))) + 0.5;
    context.moveTo(0, top); context.lineTo(view.width, top);
    context.fillText(label(count * step, 'NS'), 4, top - 4);
  }
  context.stroke();
}

function tileAt(level, column, row, fetches) {
  const count = 2 ** level;
  const url = about.tiles.replaceAll('{z}', level).replaceAll('{x}', (column % count + count) % count)
    .replaceAll('{y}', row).replaceAll('{s}', 'a').replaceAll('{r}', '');
  if (fetches && !tiles.has(url)) {
    if (tiles.size >= MOST_TILES) tiles.delete(tiles.keys().next().value);
    tiles.set(url, Object.assign(new Image(), { onload: () => repaint('ground'), src: url }));
  }
  return tiles.get(url);
}

/** Draws the tiles in view, over any coarser ones that are already here, and says whether there were any. */
function drawTiles(context) {
  const finest = Math.max(0, Math.min(DEEPEST_TILES, Math.round(Math.log2(view.scale / 256))));
  let hasAny = false;
  for (let level = Math.max(0, finest - 3); level <= finest; level++) {
    const count = 2 ** level, edge = index => index / count - 0.5, first = place => Math.floor((place + 0.5) * count);
    for (let row = Math.max(0, first(worldY(0))); row < count && edge(row) < worldY(view.height); row++) {
      for (let column = first(worldX(0)); edge(column) < worldX(view.width); column++) {
        const tile = tileAt(level, column, row, level === finest);
        if (!tile?.complete || !tile.naturalWidth) continue;
        const [left, right] = [column, column + 1].map(index => Math.round(screenX(edge(index))));
        const [top, bottom] = [row, row + 1].map(index => Math.round(screenY(edge(index))));
        context.drawImage(tile, left, top, right - left, bottom - top);
        hasAny = true;
      }
    }
  }
  return hasAny;
}

function drawGround(context) {
  drawGrid(context);
  element('credit').hidden = !(about.tiles && drawTiles(context));
  const metresAPixel = EQUATOR_M * Math.cos(latOf(view.y) * Math.PI / 180) / view.scale;
  const metres = roundDown(120 * metresAPixel);
  element('scale').style.width = `${metres / metresAPixel}px`;
  element('scale').textContent = metres < 1000 ? `${metres} m` : `${(metres / 1000).toLocaleString('en')} km`;
}

