"""Open a page as a local file in headless Chromium, and measure what it shows."""

import html
import json
import os
import re
import shutil
import subprocess

_FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--window-size=820,1100",
]
_MEASURE = """<script>
const faults = [];
for (const svg of document.querySelectorAll("svg")) {
  const frame = svg.getBoundingClientRect();
  // The box round a slanted label is far larger than the label.
  const upright = text => Math.abs(text.getCTM().a * text.getCTM().b) < 1e-3;
  const texts = [...svg.querySelectorAll("text")].filter(upright).map(t => [t.textContent, t.getBoundingClientRect()]);
  texts.forEach(([text, a], at) => {
    if (a.left < frame.left - 1 || a.right > frame.right + 1 || a.top < frame.top - 2 || a.bottom > frame.bottom + 2)
      faults.push(`${text} is cut off`);
    for (const [other, b] of texts.slice(0, at))
      if (Math.min(a.right, b.right) - Math.max(a.left, b.left) > 3
          && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 3)
        faults.push(`${text} overlaps ${other}`);
  });
}
for (const box of [document.documentElement, ...document.querySelectorAll("section, pre")])
  if (box.scrollWidth > box.clientWidth + 1) faults.push(`${box.textContent.trim().slice(0, 40)} is too wide`);
const seen = {
  faults,
  title: document.title,
  text: document.querySelector("main").innerText,
  figures: document.querySelectorAll("svg").length,
  active: document.querySelectorAll("main script, main img, main iframe").length,
  fetched: performance.getEntriesByType("resource").map(entry => entry.name),
};
document.body.textContent = JSON.stringify(seen);
</script>"""


def open_page(path):
    """The page's own ban on scripts is lifted in a copy, so that ours runs, as would any that slipped in."""
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    assert program, "The browser test needs chromium on PATH."
    copy = path.with_suffix(".measured.html")
    page = re.sub('<meta http-equiv="Content-Security-Policy"[^>]*>', "", path.read_text(encoding="utf-8"))
    copy.write_text(page.replace("</body>", f"{_MEASURE}</body>"), encoding="utf-8")
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    command = [
        program,
        *_FLAGS,
        *as_root,
        f"--user-data-dir={path.parent / 'browser'}",
        "--dump-dom",
        copy.as_uri(),
    ]
    shown = subprocess.run(command, capture_output=True, encoding="utf-8", check=True, timeout=120).stdout
    return json.loads(html.unescape(re.search("<body>(.*)</body>", shown, re.DOTALL)[1]))
