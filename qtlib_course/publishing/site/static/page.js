// What every page does: typeset its formulas, follow the reader in the table of contents, and unfold for the printer.
(() => {
  const all = selector => [...document.querySelectorAll(selector)];
  const target = link => document.getElementById(decodeURIComponent(link.hash.slice(1)));
  const contents = document.getElementById('contents');

  // A link may lead into a folded answer.
  function unfoldTarget() {
    const folded = target(location)?.closest('details:not([open])');
    if (!folded) return;
    folded.open = true;
    target(location).scrollIntoView();
  }

  // The browser remembers a reader's place in pixels, but the page has another length until its formulas are set.
  // So the place is kept as a passage, and its distance from the top of the window.
  function rememberPlace() {
    const top = element => element.getBoundingClientRect().top;
    const passage = all('main [id]:not(details *)').find(element => top(element) > 0);
    if (passage) history.replaceState({id: passage.id, top: top(passage)}, '');
  }

  function goToPlace() {
    const passage = document.getElementById(history.state?.id);
    if (passage) scrollBy(0, passage.getBoundingClientRect().top - history.state.top);
    else target(location)?.scrollIntoView();
  }

  // An equation that is a little too wide shrinks. What would become hard to read scrolls, as does a long formula in a line.
  // All are measured before any is changed, since each change makes the browser lay the page out again.
  function fitFormulas(part = document) {
    const formulas = [...part.querySelectorAll('main :is(p, li) mjx-math')];
    formulas.forEach(formula => formula.style.fontSize = '');
    const shares = formulas.map(formula => formula.closest('p, li').clientWidth / (formula.offsetWidth + 4));
    formulas.forEach((formula, which) => {
      const isTooWide = shares[which] > 0 && shares[which] < 1;
      if (!formula.closest('.equation')) formula.closest('.math').classList.toggle('too-wide', isTooWide);
      else if (isTooWide) formula.style.fontSize = `${Math.max(shares[which], 0.8) * 100}%`;
    });
  }

  // A chapter's formulas take seconds, so they are set a section at a time, beginning with the one in view.
  async function typeset() {
    const waiting = [all('main > :not(section)'), ...all('main > section').map(section => [section])];
    const isInView = part => part.getBoundingClientRect().bottom > innerHeight / 3 && !part.matches('.turn');
    while (waiting.length) {
      const [parts] = waiting.splice(Math.max(0, waiting.findIndex(parts => parts.some(isInView))), 1);
      MathJax.typeset(parts.flatMap(part => [...part.querySelectorAll('.math')]));
      parts.forEach(fitFormulas);
      if (!hasMoved) goToPlace();  // the formulas have moved all that is below them
      await new Promise(resume => setTimeout(resume));
    }
    document.body.classList.add('typeset');
  }

  function markCurrentSection() {
    const links = all('#contents .sections a');
    const current = links.findLast(link => target(link).getBoundingClientRect().top < innerHeight / 3);
    for (const link of links) link.ariaCurrent = link === current ? 'location' : null;
  }

  let hasMoved = false;
  for (const kind of ['wheel', 'touchmove', 'keydown', 'pointerdown']) addEventListener(kind, () => hasMoved = true);

  window.MathJax = {
    options: {enableMenu: false},  // some of the menu's entries load from other hosts
    startup: {pageReady: typeset},
  };

  let width = innerWidth;
  addEventListener('resize', () => {
    if (width !== innerWidth) fitFormulas();  // a phone also resizes when its address bar hides
    width = innerWidth;
  });
  addEventListener('toggle', event => event.target.open && fitFormulas(event.target), {capture: true});
  addEventListener('hashchange', unfoldTarget);
  unfoldTarget();

  let pause;
  addEventListener('scroll', () => {
    clearTimeout(pause);
    if (hasMoved || document.body.matches('.typeset')) pause = setTimeout(rememberPlace, 200);
  });
  addEventListener('scroll', markCurrentSection);
  contents.addEventListener('click', event => event.target.closest('a') && contents.togglePopover(false));
  const showOwnEntry = () => contents.scrollTop = contents.querySelector('[aria-current=page]').offsetTop - 200;
  contents.addEventListener('toggle', showOwnEntry);
  showOwnEntry();

  let unfolded = [];
  addEventListener('beforeprint', () => {
    MathJax.typeset?.(all('main .math:not(:has(mjx-container))'));
    unfolded = all('main details:not(.code, [open])');
    unfolded.forEach(details => details.open = true);
  });
  addEventListener('afterprint', () => unfolded.forEach(details => details.open = false));
})();
