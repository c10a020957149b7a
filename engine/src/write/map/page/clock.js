// Time: the slider, the play button, and what is where at one moment.

/** The real seconds that the whole period takes at full speed. */
const FASTEST_PLAY_S = 20;

/** Gives a row's time in seconds, or NaN, from the first of these columns that holds times. */
function timeReader(...names) {
  const column = names.map(columnNamed).find(column => column?.kind === 'time');
  const seconds = column?.values.map(text => Date.parse(/(Z|[+-]\d\d:\d\d)$/.test(text) ? text : `${text}Z`) / 1000);
  return column ? row => seconds[column.codes[row]] : () => NaN;
}

const [startOf, endOf] = [timeReader('start_time', 't', 'time', 'timestamp'), timeReader('end_time')];

/** What moves: trips, and the timed points of each id. Each has x, y and t in time order, and its rows. */
const tracks = paths.filter(path => path.kind === TIMED_LINE).map(path => ({ ...path, rowAt: () => path.row }));
/** What stays in place for a while: the points that are part of no track. */
const stays = [];
{
  const ids = columnNamed('id') ?? columnNamed('mmsi'), reports = new Map();
  points.row.forEach((row, index) => {
    const isOfTrip = !Number.isNaN(points.t[index]);
    if (!isOfTrip && Number.isNaN(points.t[index] = startOf(row))) return;
    const owner = isOfTrip ? -1 - row : Number.isNaN(endOf(row)) && ids?.codes[row];
    if (!owner) return void stays.push(index);
    if (!reports.has(owner)) reports.set(owner, []);
    reports.get(owner).push(index);
  });
  for (const indexes of reports.values()) {
    indexes.sort((a, b) => points.t[a] - points.t[b]);
    const [x, y, t] = [points.x, points.y, points.t].map(all => Float64Array.from(indexes, index => all[index]));
    tracks.push({ x, y, t, rowAt: index => points.row[indexes[index]], isOfReports: true });
  }
}

const clock = { start: Infinity, end: -Infinity, now: 0, isPlaying: false };
{
  const include = time => {
    if (time < clock.start) clock.start = time;
    if (time > clock.end) clock.end = time;
  };
  for (const { t } of tracks) [t[0], t.at(-1)].forEach(include);
  for (let row = 0; row < about.rows; row++) { include(startOf(row)); include(endOf(row)); }
  clock.now = clock.start;
}
const hasTime = clock.start < clock.end;
/** How long a tail is, and how long something that happened at one moment stays lit. */
const lately = (clock.end - clock.start) / 100;

/** The index of the last of the sorted `times` that is not after `time`. */
function indexAt(times, time) {
  let [low, high] = [0, times.length - 1];
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (times[middle] <= time) low = middle; else high = middle - 1;
  }
  return low;
}

/** Where each moving object is now. One whose reports have paused for long is nowhere. */
function markers() {
  const found = [];
  for (const track of hasTime ? tracks : []) {
    const { x, y, t } = track;
    if (clock.now < t[0] || clock.now > t.at(-1) + (t.length === 1 ? lately : 0)) continue;
    const index = indexAt(t, clock.now), next = Math.min(index + 1, t.length - 1);
    const isSilent = track.isOfReports && t[next] - t[index] > Math.max(3600, 50 * lately);
    if (isSilent && clock.now > t[index] + lately) continue;
    const share = isSilent ? 0 : (clock.now - t[index]) / (t[next] - t[index]) || 0, along = Math.min(share, 1);
    const between = axis => axis[index] + (axis[next] - axis[index]) * along;
    found.push({ track, index, row: track.rowAt(index), x: between(x), y: between(y) });
  }
  return found;
}

function isUnderWay(row) {
  const start = startOf(row), end = endOf(row);
  return start <= clock.now && clock.now <= (end > start ? end : start + lately);
}

function drawMoment(context) {
  if (!hasTime) return;
  drawPaths(context, path => path.kind !== TIMED_LINE && isUnderWay(path.row), 2.5, 1);
  for (const index of stays) {
    const row = points.row[index];
    if (isUnderWay(row)) drawDot(context, points.x[index], points.y[index], 5.5, colorOf(row), 1.5);
  }
  const moving = markers(), isCrowded = moving.length > 500;
  for (const { track, index, row, x, y } of moving) {
    context.beginPath();
    trace(context, track, Math.min(index, indexAt(track.t, clock.now - lately) + 1), index + 1);
    context.lineTo(screenX(x), screenY(y));
    Object.assign(context, { strokeStyle: colorOf(row), lineWidth: isCrowded ? 1 : 2.2 });
    context.stroke();
  }
  for (const { row, x, y } of moving) drawDot(context, x, y, isCrowded ? 3 : 5.5, colorOf(row), isCrowded ? 1 : 2);
}

function setTime(time) {
  clock.now = Math.min(time, clock.end);
  element('slider').value = (clock.now - clock.start) / (clock.end - clock.start) * element('slider').max;
  element('now').value = `${new Date(clock.now * 1000).toISOString().slice(0, 19).replace('T', ' ')} UTC`;
  element('shapes').classList.toggle('faded', clock.now > clock.start && clock.now < clock.end);
  redrawMoment();
}

function setPlaying(isPlaying) {
  const run = clock.isPlaying = isPlaying && {};
  element('play').setAttribute('aria-label', isPlaying ? 'Pause' : 'Play');
  element('play-sign').setAttribute('d', isPlaying ? 'M6 5h2v10H6zM12 5h2v10h-2z' : 'M7 4l9 6-9 6z');
  if (!isPlaying) return;
  if (clock.now >= clock.end) setTime(clock.start);
  let before = performance.now();
  (function step() {
    if (clock.isPlaying !== run) return;
    const elapsed = Math.min(0.25, -(before - (before = performance.now())) / 1000);
    setTime(clock.now + elapsed * element('speed').value * (clock.end - clock.start) / FASTEST_PLAY_S);
    if (clock.now < clock.end) requestAnimationFrame(step); else setPlaying(false);
  })();
}

function startClock() {
  element('clock').hidden = false;
  element('play').onclick = () => setPlaying(!clock.isPlaying);
  element('slider').oninput = ({ target }) => setTime(clock.start + target.value / target.max * (clock.end - clock.start));
  setTime(clock.start);
}

