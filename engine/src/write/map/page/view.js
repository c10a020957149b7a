// What part of the world is in view, and the gestures that change it.

const MOST_SCALE = 256 * 2 ** 22;

/** The centre's place, and the pixels to a world's width. */
const view = { x: 0, y: 0, scale: 256, width: 1, height: 1, isFitted: true };
const screenX = x => (x - view.x) * view.scale + view.width / 2;
const screenY = y => (y - view.y) * view.scale + view.height / 2;
const worldX = left => (left - view.width / 2) / view.scale + view.x;
const worldY = top => (top - view.height / 2) / view.scale + view.y;

function pan(right, down) {
  view.isFitted = false;
  view.x -= right / view.scale;
  view.y = Math.max(-0.6, Math.min(0.6, view.y - down / view.scale));
  redraw();
}

function zoom(factor, left = view.width / 2, top = view.height / 2) {
  const [x, y] = [worldX(left), worldY(top)];
  view.scale = Math.max(200, Math.min(MOST_SCALE, view.scale * factor));
  pan(left - screenX(x), top - screenY(y));
}

/** Shows everything, clear of the cards. */
function fit() {
  const [west, north, east, south] = Number.isFinite(extent[0]) ? extent : [-0.5, -0.3, 0.5, 0.3];
  const top = view.width < 560 ? document.querySelector('header').getBoundingClientRect().bottom + 16 : 36;
  const bottom = element('clock').offsetHeight + 56;
  const [width, height] = [Math.max(100, view.width - 56), Math.max(100, view.height - top - bottom)];
  view.scale = Math.max(200, Math.min(width / (east - west), height / (south - north), 256 * 2 ** 17));
  view.isFitted = true;
  view.x = (west + east) / 2;
  view.y = (north + south) / 2 + (bottom - top) / 2 / view.scale;
  redraw();
}

function followGestures(onTap) {
  const map = element('map'), fingers = new Map();
  let travelled = 0;
  map.onpointerdown = event => {
    if (event.isTrusted) map.setPointerCapture(event.pointerId);
    travelled = fingers.size ? Infinity : 0;
    fingers.set(event.pointerId, [event.clientX, event.clientY]);
  };
  map.onpointermove = ({ pointerId, clientX, clientY }) => {
    if (!fingers.has(pointerId)) return;
    const [left, top] = fingers.get(pointerId), other = [...fingers].find(([id]) => id !== pointerId)?.[1];
    fingers.set(pointerId, [clientX, clientY]);
    travelled += Math.hypot(clientX - left, clientY - top);
    if (!other) return pan(clientX - left, clientY - top);
    zoom(Math.hypot(clientX - other[0], clientY - other[1]) / (Math.hypot(left - other[0], top - other[1]) || 1), ...other);
  };
  map.onpointerup = map.onpointercancel = event => {
    if (fingers.delete(event.pointerId) && travelled < 6 && event.type === 'pointerup') onTap(event.clientX, event.clientY);
  };
  map.ondblclick = event => zoom(2, event.clientX, event.clientY);
  map.addEventListener('wheel', event => {
    event.preventDefault();
    zoom(2 ** (-event.deltaY / (event.deltaMode ? 8 : event.ctrlKey ? 60 : 250)), event.clientX, event.clientY);
  }, { passive: false });
  map.onkeydown = ({ key }) => {
    const step = { ArrowLeft: [80, 0], ArrowRight: [-80, 0], ArrowUp: [0, 80], ArrowDown: [0, -80] }[key];
    const factor = { '+': 2, '=': 2, '-': 0.5 }[key];
    if (step) pan(...step); else if (factor) zoom(factor);
  };
  element('zoom-in').onclick = () => zoom(2);
  element('zoom-out').onclick = () => zoom(0.5);
  element('fit').onclick = fit;
}

