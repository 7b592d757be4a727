// What every page does: typeset its formulas, follow the reader in the table of contents, and unfold for the printer.
(() => {
  const all = selector => [...document.querySelectorAll(selector)];
  const target = link => document.getElementById(decodeURIComponent(link.hash.slice(1)));
  const contents = document.getElementById('contents');

  // A link may lead into a folded answer.
  function goToTarget() {
    const element = target(location), folded = element?.closest('details');
    if (folded) folded.open = true;
    element?.scrollIntoView();
  }

  // A formula that is a little too wide shrinks. One that would become hard to read scrolls instead.
  function fitEquations() {
    const formulas = all('.equation mjx-math');
    formulas.forEach(formula => formula.style.fontSize = '');
    const shares = formulas.map(formula => formula.closest('.equation').clientWidth / (formula.offsetWidth + 4));
    formulas.forEach((formula, which) => {
      if (shares[which] > 0 && shares[which] < 1) formula.style.fontSize = `${Math.max(shares[which], 0.8) * 100}%`;
    });
  }

  function markCurrentSection() {
    const links = all('#contents .sections a');
    const current = links.findLast(link => target(link).getBoundingClientRect().top < innerHeight / 3);
    for (const link of links) link.ariaCurrent = link === current ? 'location' : null;
  }

  let hasMoved = false;
  for (const kind of ['wheel', 'touchmove', 'keydown', 'pointerdown']) addEventListener(kind, () => hasMoved = true);

  window.MathJax = {
    // Only what the build has marked is mathematics. The menu is off, since some of its entries load from other hosts.
    options: {ignoreHtmlClass: 'text', processHtmlClass: 'math', enableMenu: false},
    startup: {
      async pageReady() {
        await MathJax.startup.defaultPageReady();
        await document.fonts.ready;
        fitEquations();
        // The formulas have moved everything below them. After a reload, the browser restores the place by itself.
        if (!hasMoved && performance.getEntriesByType('navigation')[0]?.type === 'navigate') goToTarget();
        document.body.classList.add('typeset');
      },
    },
  };
  document.body.classList.add('text');

  let width = innerWidth;
  addEventListener('resize', () => {
    if (width !== innerWidth) fitEquations();  // a phone also resizes when its address bar hides
    width = innerWidth;
  });
  addEventListener('hashchange', goToTarget);
  addEventListener('scroll', markCurrentSection, {passive: true});
  contents.addEventListener('click', event => event.target.closest('a') && contents.togglePopover(false));
  const showOwnEntry = () => contents.scrollTop = contents.querySelector('[aria-current=page]').offsetTop - 200;
  contents.addEventListener('toggle', showOwnEntry);
  showOwnEntry();

  let unfolded = [];
  addEventListener('beforeprint', () => {
    unfolded = all('main details:not(.code, [open])');
    unfolded.forEach(details => details.open = true);
  });
  addEventListener('afterprint', () => unfolded.forEach(details => details.open = false));
})();
