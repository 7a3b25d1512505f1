// Keys for the review queue. They act only while the focus is inside it, and Tab works without them.
"use strict";

(() => {
  const queue = document.querySelector("[data-review-queue]");
  const cards = [...queue.children];
  const place = "understudy-review-place";
  const go = (index) => cards[Math.max(0, Math.min(index, cards.length - 1))].focus();
  const cardOf = (element) => element.closest(".review");

  queue.addEventListener("keydown", (event) => {
    const { key, target } = event;
    const card = cardOf(target);
    if (event.altKey || event.ctrlKey || event.metaKey || event.isComposing) return;
    if (target.matches("input")) {
      if (key === "Escape") card.focus();
      return;
    }
    if (key === "j" || key === "k") return go(cards.indexOf(card) + (key === "j" ? 1 : -1));
    const control = card.querySelector(`[data-key="${CSS.escape(key)}"]`);
    // A review cannot be undone, so a held key must not run down the queue.
    if (!control || event.repeat) return;
    event.preventDefault();
    if (control.matches("input")) control.focus();
    else control.click();
  });

  // After a verdict the page loads again, and the next card has moved up into this one's place.
  queue.addEventListener("submit", ({ target }) => {
    sessionStorage.setItem(place, cards.indexOf(cardOf(target)));
  });

  document.querySelector("[data-keys]").hidden = false;
  const index = Number(sessionStorage.getItem(place));
  sessionStorage.removeItem(place);
  // A refusal is at the top of the page, and must not be scrolled out of sight.
  if (!document.querySelector("[role=alert]")) go(index);
})();
