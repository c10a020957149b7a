// The colour of each row, and the legend.

const CATEGORIES = ['#1f6fb2', '#e8710a', '#b3215f', '#1b9272', '#7b52ab', '#a88400', '#35a7d4', '#8c5a3c', '#e377b2', '#5c7a1e'];
const RAMP = [[246, 190, 60], [237, 121, 45], [196, 56, 88], [114, 31, 129], [28, 16, 84]];
const [OTHER, UNKNOWN] = ['#5b6770', '#a7b0b7'];
const RAMP_STEPS = 32;

function add(parent, tag, text = '') {
  const child = parent.appendChild(document.createElement(tag));
  child.textContent = text;
  return child;
}

function addKey(color, label) {
  const key = add(element('legend'), 'span');
  add(key, 'i').style.background = color;
  key.append(label);
}

function byCategory({ values, codes }) {
  const counts = values.map(() => 0);
  for (const code of codes) counts[code]++;
  const ranked = [...values.keys()].slice(1).sort((a, b) => counts[b] - counts[a] || (values[a] < values[b] ? -1 : 1));
  // Past a few categories, telling neighbours apart matters more than naming them.
  const repeats = ranked.length > 2 * CATEGORIES.length;
  const colors = values.map(() => UNKNOWN);
  ranked.forEach((code, rank) => { colors[code] = CATEGORIES[repeats ? rank % CATEGORIES.length : rank] ?? OTHER; });
  for (const code of ranked.slice(0, CATEGORIES.length)) addKey(colors[code], values[code]);
  const unnamed = ranked.length - CATEGORIES.length;
  if (repeats) add(element('legend'), 'span', `and ${unnamed.toLocaleString('en')} more, in the same colours`);
  else if (unnamed > 0) addKey(OTHER, `${unnamed} more`);
  return colors;
}

function byNumber({ values }) {
  const amounts = values.map(value => value === null ? NaN : Number(value)), known = amounts.filter(Number.isFinite);
  const least = known.reduce((a, b) => Math.min(a, b)), most = known.reduce((a, b) => Math.max(a, b));
  const steps = Array.from({ length: RAMP_STEPS }, (_, step) => {
    const along = step / (RAMP_STEPS - 1) * (RAMP.length - 1), below = Math.min(Math.floor(along), RAMP.length - 2);
    const mixed = RAMP[below].map((low, channel) => Math.round(low + (RAMP[below + 1][channel] - low) * (along - below)));
    return '#' + mixed.map(level => level.toString(16).padStart(2, '0')).join('');
  });
  const legend = element('legend'), label = amount => amount.toLocaleString('en', { maximumSignificantDigits: 4 });
  Object.assign(add(legend, 'div'), { className: 'ramp' }).style.background = `linear-gradient(90deg, ${steps})`;
  add(legend, 'span', label(least));
  add(legend, 'span', label(most)).className = 'last';
  return amounts.map(amount => steps[Math.round((amount - least) / (most - least || 1) * (RAMP_STEPS - 1))] ?? UNKNOWN);
}

/** Fills the legend, and gives the colour of a row. */
const colorOf = (() => {
  const column = columnNamed(about.color);
  if (!column) return () => CATEGORIES[0];
  add(element('legend'), 'b', column.name);
  const isAmount = column.kind === 'number' && !/(^|_)(id|mmsi|imo|type|status)$/i.test(column.name)
    && column.values.some(value => Number.isFinite(parseFloat(value)));
  const colors = isAmount ? byNumber(column) : byCategory(column);
  if (column.codes.includes(0)) addKey(UNKNOWN, 'no value');
  return row => colors[column.codes[row]];
})();

