// Starts the page, and repaints at most once a frame.

const stale = new Set();

function repaint(...layers) {
  if (!stale.size) requestAnimationFrame(() => {
    const painters = { ground: [drawGround], shapes: [drawShapes], moving: [drawMoment, drawChosen] };
    const layers = [...stale];
    stale.clear();
    for (const layer of layers) {
      const context = element(layer).getContext('2d');
      context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
      context.clearRect(0, 0, view.width, view.height);
      for (const paint of painters[layer]) paint(context);
    }
  });
  for (const layer of layers) stale.add(layer);
}

function redraw() { repaint('ground', 'shapes', 'moving'); }
function redrawMoment() { repaint('moving'); }

function resize() {
  [view.width, view.height] = [Math.max(1, innerWidth), Math.max(1, innerHeight)];
  for (const canvas of document.querySelectorAll('canvas')) {
    [canvas.width, canvas.height] = [view.width * devicePixelRatio, view.height * devicePixelRatio];
  }
  if (view.isFitted) fit(); else redraw();
}

const counted = count => `${count.toLocaleString('en')} row${count === 1 ? '' : 's'}`;
document.title = element('title').textContent = about.title;
element('credit').textContent = about.credit;
element('summary').textContent = [
  `${counted(about.rows - about.skipped)}.`,
  about.skipped ? `${counted(about.skipped)} had nothing to draw.` : '',
  about.simplified ? `Tracks are simplified, to within ${about.simplified.toLocaleString('en')} m.` : '',
  about.rows > about.skipped ? 'Click one for its columns.' : '',
].filter(Boolean).join(' ');

if (hasTime) startClock();
followGestures((left, top) => choose(find(left, top)));
element('close').onclick = () => choose(null);
addEventListener('keydown', ({ key }) => key === 'Escape' && choose(null));
addEventListener('resize', resize);
resize();
