// Search. The index is loaded at the first search. It has an entry for each heading, with the passages under it.
(() => {
  const MOST_RESULTS = 30, EXCERPT = 220;
  const FORMULA = /(\\\(.*?\\\)|\\\[.*?\\\])/;
  const indexAddress = document.currentScript.dataset.index, root = document.documentElement.dataset.root;
  const dialog = document.getElementById('search'), opener = document.querySelector('.open-search');
  const [input, status, list] = ['input', '[role=status]', 'ol'].map(selector => dialog.querySelector(selector));
  let loading;

  // Lower case, without accents or apostrophes, so that "lopker" finds Löpker.
  const plain = text => text.normalize('NFD').replace(/[\p{M}'’]/gu, '').toLowerCase();
  const wordsOf = text => plain(text).match(/\d+(\.\d+)+|[\p{L}\p{N}]+/gu) ?? [];
  const spaced = text => ` ${wordsOf(text).join(' ')} `;
  // A word matches any that begins with its stem, so "queues" finds "queue" and "queueing".
  const stem = word => word.replace(/(?<=\p{L}{4})(ies|ing|ed|es|s|y)$/u, '');
  const count = (text, start) => text.split(` ${start}`).length - 1;

  function loadIndex() {
    return loading ??= new Promise((resolve, reject) => {
      document.head.append(Object.assign(document.createElement('script'), {src: indexAddress, onload: resolve, onerror: reject}));
    }).then(() => window.searchIndex.map(entry => ({
      ...entry,
      words: spaced(entry.heading),
      passages: entry.passages.map(([anchor, text]) => ({anchor, text, words: spaced(text)})),
    })));
  }

  // An entry must have every word. It ranks higher for words in its heading, side by side, or often repeated.
  function rate(entry, stems, phrase) {
    const text = entry.passages.map(passage => passage.words).join('');
    if (!stems.every(each => count(entry.words + text, each))) return null;
    const merit = words => stems.filter(each => count(words, each)).length / stems.length + phrase.test(words);
    const worth = passage => merit(passage.words) / (passage.anchor.startsWith('code') ? 2 : 1);
    const [best] = entry.passages.toSorted((one, other) => worth(other) - worth(one));
    const repeats = Math.min(...stems.map(each => count(text, each)));
    const isInHeading = stems.every(each => count(entry.words, each));
    // A numbered section that is about just this comes before the subsections that use it.
    const share = stems.length / count(entry.words, '');
    const match = isInHeading ? 5 + 3 * share + 2 * /^\d/.test(entry.heading) : merit(entry.words) + 2 * worth(best);
    const score = match + Math.log1p(repeats) / 2;
    return {entry, score, text: best?.text ?? '', anchor: isInHeading ? entry.anchor : best.anchor};
  }

  // The words around the first match, with the matches marked. A formula is never cut.
  function excerpt(text, stems) {
    const pieces = text.split(FORMULA).flatMap((part, which) => which % 2 ? [part] : part.split(/(?<=[\s–])/));
    const matches = piece => stems.some(each => count(spaced(piece), each));
    const first = Math.max(0, pieces.findIndex(matches) - 12), nodes = first ? ['… '] : [];
    let length = 0;
    for (const piece of pieces.slice(first)) {
      if (length > EXCERPT) return [...nodes, '…'];
      length += piece.length;
      if (FORMULA.test(piece)) nodes.push(element('span', 'math', `\\(${piece.slice(2, -2)}\\)`));
      else nodes.push(matches(piece) ? element('mark', '', piece) : piece);
    }
    return nodes;
  }

  function element(tag, className, ...children) {
    const made = Object.assign(document.createElement(tag), {className});
    made.append(...children);
    return made;
  }

  function resultItem({entry, text, anchor}, stems) {
    const heading = element('strong', '', ...excerpt(entry.heading, stems));
    const link = element('a', '', element('small', '', entry.place), heading, element('span', '', ...excerpt(text, stems)));
    link.href = `${root}${entry.address}#${encodeURIComponent(anchor)}`;
    return element('li', '', link);
  }

  async function search() {
    let index;
    try {
      index = await loadIndex();
    } catch {
      loading = undefined;
      status.textContent = 'The index could not be loaded. Check your connection, and type again.';
      return;
    }
    const stems = wordsOf(input.value).map(stem), phrase = new RegExp(` ${stems.join('\\S* ')}`);
    const found = stems.length ? index.map(entry => rate(entry, stems, phrase)).filter(Boolean) : [];
    found.sort((one, other) => other.score - one.score);
    window.MathJax.typesetClear?.([list]);
    list.replaceChildren(...found.slice(0, MOST_RESULTS).map(result => resultItem(result, stems)));
    window.MathJax.typeset?.([list]);
    const cut = found.length > MOST_RESULTS ? `, of which these are the first ${MOST_RESULTS}` : '';
    const total = found.length ? `${found.length} ${found.length > 1 ? 'places' : 'place'}${cut}` : 'Nothing found';
    status.textContent = stems.length ? `${total}.` : '';
  }

  function open() {
    dialog.showModal();
    input.select();
    search();
  }

  opener.hidden = false;
  opener.addEventListener('click', open);
  input.addEventListener('input', search);
  addEventListener('keydown', event => {
    if (event.key !== '/' || dialog.open) return;
    event.preventDefault();
    open();
  });
  dialog.addEventListener('click', event => {
    if (event.target === dialog || event.target.closest('a, button')) dialog.close();
  });
  dialog.querySelector('form').addEventListener('submit', async event => {
    event.preventDefault();
    await search();
    list.querySelector('a')?.click();
  });
  dialog.addEventListener('keydown', event => {
    if (event.key === 'Escape') dialog.close();  // at once, where a search box would first clear itself
    const step = {ArrowDown: 1, ArrowUp: -1}[event.key], stops = [input, ...list.querySelectorAll('a')];
    if (!step) return;
    event.preventDefault();
    stops[stops.indexOf(document.activeElement) + step]?.focus();
  });
})();
