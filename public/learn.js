// Lets the person who is drafting a policy point at a value to mask. It runs before the banner's
// script, which keeps clicks in the banner from every later listener.
(() => {
  "use strict";
  const banner = () => document.getElementById("understudy-banner");
  const say = (text) => (banner().querySelector(".understudy-refusal").textContent = text);
  const outline = { outline: "3px solid #4338ca", outlineOffset: "1px" };
  let form, highlight;

  function stop() {
    highlight?.cancel();
    form.closest("details").open = true;
    form.elements[form.elements.value.value ? "name" : "value"].focus();
    form = undefined;
    say("");
  }

  function listen(event) {
    const [target] = event.composedPath();
    if (event.type === "click" && target.id === "understudy-point") {
      form = target.form;
      form.closest("details").open = false;
      return say("Click the value, or select part of a text. Escape cancels.");
    }
    if (!form) return;
    if (event.key === "Escape") return stop();
    if (event.type === "keydown" || banner().contains(target)) return;
    event.stopImmediatePropagation();
    if (event.type === "pointerover") {
      // An animation leaves the app's own markup and styles as they are.
      highlight?.cancel();
      highlight = target.animate([outline, outline], { duration: Infinity });
    } else if (event.type === "click") {
      event.preventDefault();
      const shown = typeof target.value === "string" ? target.value : target.textContent;
      form.elements.value.value = (String(getSelection()) || shown).replace(/\s+/g, " ").trim();
      stop();
    }
  }

  for (const type of ["click", "keydown", "pointerover", "pointerdown", "pointerup", "mousedown", "mouseup"]) {
    addEventListener(type, listen, true);
  }
})();
