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

  // The recorder cannot see into a WebSocket, and needs its messages to propose masks. The status
  // address is the one of ours that every page's Content Security Policy lets a script reach.
  const send = fetch.bind(window);
  let room = 500;
  function report({ data }) {
    if (typeof data !== "string" || room-- <= 0) return;
    send(`${location.origin}/_understudy/status`, { method: "POST", body: data }).catch(() => {});
  }
  window.WebSocket = new Proxy(WebSocket, {
    construct(...call) {
      const socket = Reflect.construct(...call);
      socket.addEventListener("message", report);
      return socket;
    },
  });
})();
