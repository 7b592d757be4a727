// Explorers. Each setting has a frame that was drawn when the site was built, and a picture is fetched when it is needed.
// Pictures load as images, and their words are in the page, so this works from a folder on disk too.
(() => {
  function make(tag, properties = {}, ...children) {
    const element = Object.assign(document.createElement(tag), properties);
    element.append(...children);
    return element;
  }

  // The browser's own inputs serve mouse, touch, keyboard and screen readers. Each one's value is a position: 0, 1, 2, ...
  function makeControl({kind, label, shown, opening}) {
    const output = make('span', {className: 'value', ariaHidden: 'true'});
    let input;
    if (kind === 'slider') {
      input = make('input', {type: 'range', min: 0, max: shown.length - 1});
      output.style.minWidth = `${Math.max(...shown.map(text => text.length))}ch`;
    } else if (kind === 'choice') {
      input = make('select', {}, ...shown.map((text, position) => new Option(text, position)));
    } else {
      input = make('input', {type: 'checkbox'});
    }
    input.ariaLabel = label;
    return {
      row: make('label', {className: kind}, make('span', {}, label), input, output),
      size: shown.length,
      get position() {
        return Number(kind === 'toggle' ? input.checked : input.value);
      },
      get words() {
        return `${label} = ${shown[this.position]}`;
      },
      get isMoved() {
        return this.position !== opening;
      },
      reset() {
        input[kind === 'toggle' ? 'checked' : 'value'] = opening;
      },
      showValue() {
        if (kind === 'slider') output.textContent = input.ariaValueText = shown[this.position];
      },
    };
  }

  function bringToLife(figure, data) {
    const controls = data.controls.map(makeControl);
    const image = figure.querySelector('img'), caption = figure.querySelector('figcaption'), altText = image.alt;
    const refusal = make('p', {className: 'refusal', role: 'alert'});
    const reset = make('button', {type: 'button', className: 'reset', ariaDisabled: 'true'}, 'Reset');
    const panel = make('div', {className: 'controls', role: 'group', ariaLabel: 'Controls of the figure below'});
    const note = data.thinned ? 'The notebook has finer steps.' : '';
    const requests = new Map();
    let isBusy = false;

    const positions = () => controls.map(control => control.position);
    const frameAt = setting => data.frames[setting.reduce((index, at, which) => index * controls[which].size + at, 0)];

    // Resolves to the loaded image, or to null. A failure is forgotten, so that the next move tries again.
    function fetchPicture(name) {
      if (!requests.has(name)) {
        const loading = make('img', {src: figure.dataset.frames + name});
        requests.set(name, loading.decode().then(() => loading, () => (requests.delete(name), null)));
      }
      return requests.get(name);
    }

    function fetchNeighbours() {
      controls.forEach((control, which) => {
        for (const position of [control.position - 1, control.position + 1]) {
          const setting = positions();
          setting[which] = position;
          const name = position >= 0 && position < control.size && frameAt(setting).picture;
          if (name) fetchPicture(name);
        }
      });
    }

    // The picture and its words change together, and a picture never stays up for a setting that has none.
    async function show(frame, words) {
      const loaded = frame.picture && await fetchPicture(frame.picture);
      if (loaded) image.src = loaded.src;
      image.alt = `${altText} Shown at: ${words}.`;
      image.style.visibility = loaded ? '' : 'hidden';
      refusal.textContent = loaded ? '' : frame.refusal ?? 'This picture could not be loaded. Move a control to try again.';
      figure.querySelector('.setting').textContent = `Shown at: ${words}`;
      const warnings = (frame.warnings ?? []).map(text => make('p', {className: 'warning'}, text));
      caption.style.minHeight = `${caption.offsetHeight}px`;  // or the text below would jump as a read-out wraps
      caption.replaceChildren(make('p', {}, frame.readout ?? ''), ...warnings);
    }

    // One frame loads at a time, so on a slow line a drag skips the stale positions and always ends on the last one.
    async function follow() {
      controls.forEach(control => control.showValue());
      reset.ariaDisabled = String(!controls.some(control => control.isMoved));
      if (isBusy) return;
      figure.ariaBusy = String(isBusy = true);
      let shown;
      while (shown !== frameAt(positions())) {
        shown = frameAt(positions());
        await show(shown, controls.map(control => control.words).join(', '));
      }
      figure.ariaBusy = String(isBusy = false);
      fetchNeighbours();
    }

    for (const control of controls) {
      control.reset();
      control.showValue();
      panel.append(control.row);
    }
    panel.addEventListener('input', follow);
    panel.addEventListener('focusin', fetchNeighbours);
    reset.addEventListener('click', () => {
      controls.forEach(control => control.reset());
      follow();
    });
    image.after(refusal);
    figure.prepend(panel);
    figure.append(make('div', {className: 'foot'}, make('span', {}, note), reset));
    figure.classList.add('live');
  }

  for (const script of document.querySelectorAll('.explorer script')) {
    bringToLife(script.closest('.explorer'), JSON.parse(script.textContent));
  }
})();
