// A click finds a row, and shows its columns.

const REACH_PX = 10;
/** The chosen row, and its point if it has one. */
let chosen = null;

function distanceToPath({ x, y }, left, top) {
  let least = Infinity;
  for (let index = 0; index < x.length; index++) {
    const before = Math.max(0, index - 1), fromX = screenX(x[before]) - left, fromY = screenY(y[before]) - top;
    const runX = screenX(x[index]) - left - fromX, runY = screenY(y[index]) - top - fromY;
    const along = Math.max(0, Math.min(1, -(fromX * runX + fromY * runY) / (runX * runX + runY * runY) || 0));
    least = Math.min(least, Math.hypot(fromX + along * runX, fromY + along * runY));
  }
  return least;
}

/** What is at a pixel: a moving object, else a point, else a line, else the smallest area. */
function find(left, top) {
  let best = null, least = REACH_PX;
  const considerPoint = (row, x, y) => {
    const across = Math.abs(screenX(x) - left), distance = across > least ? across : Math.hypot(across, screenY(y) - top);
    if (distance <= least) [best, least] = [{ row, x, y }, distance];
  };
  for (const { row, track, index, x, y } of markers()) {
    considerPoint(row, x, y);
    if (best?.row === row) best = track.isOfReports ? { row, x: track.x[index], y: track.y[index] } : { row };
  }
  if (!best) points.row.forEach((row, index) => considerPoint(row, points.x[index], points.y[index]));
  if (best) return best;
  for (const path of paths.filter(path => isInView(path))) {
    const distance = distanceToPath(path, left, top);
    if (distance <= least) [best, least] = [{ row: path.row }, distance];
  }
  if (best) return best;
  const context = document.createElement('canvas').getContext('2d'), size = ({ box }) => (box[2] - box[0]) * (box[3] - box[1]);
  const around = paths.filter((path, index) => {
    if (path.kind !== RING || !isInView(path)) return false;
    traceWhole(context, index);
    return context.isPointInPath(left, top, 'evenodd');
  });
  return around.length ? { row: around.sort((a, b) => size(a) - size(b))[0].row } : null;
}

function readable(column, text) {
  if (column.kind === 'time') return text.replace('T', ' ').replace(/Z$/, ' UTC');
  return column.kind === 'number' && text.includes('.') ? String(Number(Number(text).toPrecision(9))) : text;
}

function choose(found) {
  chosen = found;
  element('details').hidden = !found;
  element('cells').replaceChildren();
  const show = (name, text) => {
    const line = add(element('cells'), 'tr');
    add(line, 'th', name);
    add(line, 'td', text);
  };
  for (const column of found ? columns : []) {
    if (cell(column, found.row) !== null) show(column.name, readable(column, cell(column, found.row)));
  }
  if (found && about.showsPlace) show('lon, lat', `${+lonOf(found.x).toFixed(6)}, ${+latOf(found.y).toFixed(6)}`);
  if (found && !element('cells').hasChildNodes()) show('row', found.row + 1);
  redrawMoment();
}

function drawChosen(context) {
  if (!chosen) return;
  paths.forEach(path => {
    if (path.row !== chosen.row) return;
    context.beginPath();
    trace(context, path);
    for (const [strokeStyle, lineWidth] of [['#fff', 6], ['#1c2b36', 2.5]]) Object.assign(context, { strokeStyle, lineWidth }).stroke();
  });
  if ('x' in chosen) drawDot(context, chosen.x, chosen.y, 7, '#1c2b36', 2.5);
}

