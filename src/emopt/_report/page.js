"use strict";
// Keeps the reader's place across a reload, and reloads the page while a run is being watched.

const MEMORY_KEY = `emopt ${location.pathname}`;
const QUIET = 3000; // milliseconds without input, before the page may reload

const memory = (() => {
  try {
    return JSON.parse(sessionStorage.getItem(MEMORY_KEY)) ?? {};
  } catch {
    return {}; // the browser allows no storage here
  }
})();

(() => {
  const folds = [...document.querySelectorAll("details")];
  const nameOf = fold => `${fold.closest("section").id} ${fold.firstElementChild.textContent}`;
  for (const fold of folds) fold.open = memory.open?.includes(nameOf(fold)) ?? false;

  // The sections above the reader may have grown, so the place is kept within a section.
  const sections = [...document.querySelectorAll("section")];
  if (memory.place && performance.getEntriesByType("navigation")[0]?.type === "reload") {
    const [id, top] = memory.place;
    history.scrollRestoration = "manual";
    addEventListener("load", () => {
      scrollBy(0, (document.getElementById(id)?.getBoundingClientRect().top ?? top) - top);
    });
  }
  addEventListener("pagehide", () => {
    const section = sections.findLast(s => s.getBoundingClientRect().top <= innerHeight / 2);
    memory.place = scrollY && section && [section.id, section.getBoundingClientRect().top];
    memory.open = folds.filter(fold => fold.open).map(nameOf);
    try {
      sessionStorage.setItem(MEMORY_KEY, JSON.stringify(memory));
    } catch {
      // then the page starts afresh
    }
  });

  const seconds = document.querySelector("meta[name=reload]")?.content;
  if (!seconds) return;
  const box = document.getElementById("reloading");
  document.getElementById("live").hidden = false;
  box.checked = !memory.paused;
  box.onchange = () => { memory.paused = !box.checked; };

  let due = Infinity, dragging = false;
  addEventListener("load", () => { due = Date.now() + 1000 * seconds; });
  for (const type of ["pointerdown", "pointermove", "pointerup", "pointercancel", "keydown", "wheel"]) {
    addEventListener(type, event => {
      dragging = event.buttons > 0;
      if (type !== "pointermove" || dragging) due = Math.max(due, Date.now() + QUIET);
    }, { capture: true, passive: true });
  }
  // An open list sends no events. Older browsers tell only that it has the focus.
  const open = CSS.supports("selector(:open)") ? "select:open" : "select:focus";
  const choosing = () => document.querySelector(open);
  const timer = setInterval(() => {
    if (dragging || choosing() || memory.paused || document.hidden || Date.now() < due) return;
    clearInterval(timer);
    location.reload();
  }, 250);
})();
