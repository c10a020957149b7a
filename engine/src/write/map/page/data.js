// The rows and their shapes. A place is in Web Mercator, where the world is one unit wide.

const element = id => document.getElementById(id);
const [about, columns, numbers] = JSON.parse(element('data').textContent);
const [POINT, LINE, RING, HOLE, TIMED_POINT, TIMED_LINE] = [0, 1, 2, 3, 4, 5];

const xOf = lon => lon / 360;
const yOf = lat => -Math.asinh(Math.tan(Math.max(-88, Math.min(88, lat)) * Math.PI / 180)) / (2 * Math.PI);
const lonOf = x => (x - Math.round(x)) * 360;
const latOf = y => Math.atan(Math.sinh(-y * 2 * Math.PI)) * 180 / Math.PI;

const columnNamed = name => columns.find(column => column.name === name);
const cell = (column, row) => column.values[column.codes[row]];

/** Lone points, as parallel lists, and paths, each with its row, kind, x, y, any t, and box. */
const points = { row: [], x: [], y: [], t: [] };
const paths = [];
for (let at = 0, row = 0, lon = 0, lat = 0, time = 0; at < numbers.length;) {
  row += numbers[at++];
  const kind = numbers[at++], length = numbers[at++], isTimed = kind >= TIMED_POINT;
  const run = kind === POINT || kind === TIMED_POINT ? points : { row, kind, x: [], y: [], t: [] };
  for (let index = 0; index < length; index++) {
    run.x.push(xOf((lon += numbers[at++]) / 1e6));
    run.y.push(yOf((lat += numbers[at++]) / 1e6));
    run.t.push(isTimed ? (time += numbers[at++]) : NaN);
  }
  if (run === points) points.row.push(row); else paths.push(run);
}

/** Moves everything east of the widest empty band of longitude, so that a fleet around 180° stays together. */
function gather() {
  const BANDS = 72, isTaken = new Array(BANDS).fill(false), band = x => Math.floor((x - Math.floor(x)) * BANDS) % BANDS;
  for (const run of [points, ...paths]) for (const x of run.x) isTaken[band(x)] = true;
  // An edge takes the bands between its ends too.
  for (const { x } of paths) {
    for (let index = 1; index < x.length; index++) {
      const east = Math.max(x[index - 1], x[index]);
      for (let between = Math.min(x[index - 1], x[index]); between < east; between += 1 / BANDS) isTaken[band(between)] = true;
    }
  }
  let seam = -0.5, widest = 0;
  for (let index = 0, width = 0; index < 2 * BANDS; index++) {
    width = isTaken[index % BANDS] ? 0 : width + 1;
    if (width > widest) [widest, seam] = [width, (index + 1 - width / 2) / BANDS];
  }
  const turns = x => widest ? Math.floor(x - seam) : 0;
  points.x = points.x.map(x => x - turns(x));
  for (const path of paths) {
    const shift = turns(path.x[0]);
    path.x = path.x.map(x => x - shift);
    path.box = boxOf(path);
  }
}

function boxOf({ x, y }, box = [Infinity, Infinity, -Infinity, -Infinity]) {
  for (let index = 0; index < x.length; index++) {
    box[0] = Math.min(box[0], x[index]); box[2] = Math.max(box[2], x[index]);
    box[1] = Math.min(box[1], y[index]); box[3] = Math.max(box[3], y[index]);
  }
  return box;
}

gather();
const extent = paths.reduce((box, path) => boxOf(path, box), boxOf(points));

