"""Work a real JupyterLab in Chromium as a user would, for the browser tests and benchmarks."""

from contextlib import AbstractContextManager
from functools import partial
from pathlib import Path

from playwright.sync_api import ElementHandle, Locator

from qtlib_course.publishing.browser import NOTEBOOK, LabPage, lab_page

RENDERING_FAULTS = r"""() => {
  const faults = [], all = selector => [...document.querySelectorAll(`.jp-Notebook :is(${selector})`)];
  const near = element => element.closest('.jp-RenderedHTMLCommon').textContent.trim().slice(0, 60);
  for (const error of all('[data-mime-type$="jupyter.stderr"], [data-mime-type$="jupyter.error"]'))
    faults.push(`error: ${error.textContent.slice(-200)}`);
  for (const error of all('mjx-merror, mjx-mtext[style*="color: red"]'))
    faults.push(`MathJax error: ${error.dataset.mjxError ?? 'unknown macro'}, near "${near(error)}"`);
  for (const block of all('.jp-RenderedHTMLCommon')) {
    const copy = block.cloneNode(true);
    copy.querySelectorAll('mjx-container, code, pre, style').forEach(element => element.remove());
    const raw = copy.textContent.match(/.{0,30}(\$|\\[a-zA-Z]{2}|\*\*).{0,30}/);
    if (raw) faults.push(`raw LaTeX or Markdown: ${raw[0]}`);
  }
  return faults;
}"""

SWITCH = """async ([path, kernel]) => {
  const {shell, commands} = window.jupyterapp;
  for (const widget of [...shell.widgets('main')]) widget.dispose();  // `close` would ask about unsaved changes
  if (document.querySelector('.jp-Notebook')) throw Error('The last notebook is still in the page.');
  const kernelPreference = {shouldStart: kernel, canStart: kernel};
  const panel = await commands.execute('docmanager:open', {path, kernelPreference});
  await Promise.all([panel.context.ready, panel.revealed]);
}"""


class Lab(LabPage):
    """The methods act on the notebook that is open."""

    def open(self, path: str, *, kernel: bool = True, afresh: bool = False) -> None:
        """Open this notebook in place of any other, and wait for its kernel.

        Loading JupyterLab takes longer than most notebooks do, so the page is loaded only once, or when asked `afresh`.
        """
        if afresh or not self.page.evaluate("'jupyterapp' in window"):
            self.load(path)
        else:
            self.page.evaluate(SWITCH, [path, kernel])
        self.page.wait_for_function(f"path => {NOTEBOOK}?.context?.path === path", arg=path, polling=50)
        if kernel:
            self.page.wait_for_function(f"{NOTEBOOK}.sessionContext.session?.kernel?.status === 'idle'", polling=50)

    def command(self, name: str) -> None:
        """Run a JupyterLab command to its end."""
        self.page.evaluate("async name => { await window.jupyterapp.commands.execute(name) }", name)

    def run_all(self) -> None:
        self.command("notebook:run-all-cells")

    def rendering_faults(self) -> list[str]:
        """Errors in the outputs, and maths that failed or was left as LaTeX."""
        return self.page.evaluate(RENDERING_FAULTS)

    def save(self) -> None:
        self.page.evaluate(f"{NOTEBOOK}.context.save()")

    def stop_kernel(self) -> None:
        self.page.evaluate(f"{NOTEBOOK}.sessionContext.shutdown()")

    @property
    def explorers(self) -> Locator:
        return self.page.locator(".qtlib-explorer")

    def drag(self, slider: Locator | ElementHandle, to: float, steps: int = 5) -> None:
        """Drag a slider's handle with the mouse, to a fraction of its track."""
        slider = _element(slider)
        handle, track = slider.query_selector(".noUi-handle"), slider.query_selector(".noUi-base")
        assert handle and track
        handle.hover()
        box = track.bounding_box()
        assert box
        self.page.mouse.down()
        self.page.mouse.move(box["x"] + to * box["width"], box["y"] + box["height"] / 2, steps=steps)
        self.page.mouse.up()

    def follows_a_control(self, explorer: Locator | ElementHandle) -> bool:
        """Move an explorer's controls until one of them changes its picture."""
        explorer = _element(explorer)
        picture = "explorer => explorer.querySelector('img').src"
        before = explorer.evaluate(picture)
        sliders, menus, boxes = map(explorer.query_selector_all, (".widget-slider", "select", "input[type=checkbox]"))
        moves = [partial(self.drag, slider, end, 2) for slider in sliders for end in (0, 1)]
        moves += [partial(menu.select_option, index=index) for menu in menus for index in (1, 0)]
        for move in [*moves, *(box.click for box in boxes)]:
            move()
            self.settle()
            if explorer.evaluate(picture) != before:
                return True
        return False

    def elements(self, selector: str) -> list[ElementHandle]:
        """By the browser's own search. A locator looks at every element of the page, each time that it is used."""
        found = self.page.evaluate_handle("selector => [...document.querySelectorAll(selector)]", selector)
        return [element for each in found.get_properties().values() if (element := each.as_element())]


def _element(found: Locator | ElementHandle) -> ElementHandle:
    return found.element_handle() if isinstance(found, Locator) else found


def running_lab(root: Path, *, windowing: bool = False) -> AbstractContextManager[Lab]:
    return lab_page(root, Lab, windowing=windowing)
