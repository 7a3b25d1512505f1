// Keeps the banner in place in pages that are not ours, and empties the tab when the session ends.
// It is a help to the agent and never the enforcement: the server refuses by itself.
(() => {
  "use strict";
  const ID = "understudy-banner";
  const DOOR = location.origin + "/_understudy/";
  if (window[Symbol.for(ID)]) return;
  window[Symbol.for(ID)] = true;

  // Taken before any of the app's scripts can replace them.
  const realFetch = fetch.bind(window);
  const every = setInterval.bind(window);
  const now = performance.now.bind(performance);
  const sheet = document.querySelector('link[href*="/_understudy/banner.css"]');
  const realCookie = Object.getOwnPropertyDescriptor(Document.prototype, "cookie");
  const tabCookie = () => /(?:^|; )(?:__Host-)?understudy_tab=(\w+)/.exec(realCookie.get.call(document))?.[1];
  const cookieAtLoad = tabCookie();

  const modals = [];
  const pushedDown = new Map();
  let banner, facts, attributes, deadline, serverTime, height, polling, over, exiting;

  const part = (name) => banner.querySelector(".understudy-" + name);
  const write = (node, text) => {
    if (node && node.textContent !== text) node.textContent = text;
  };

  function leave() {
    if (over) return;
    over = true;
    // Emptied first, in case the app holds the navigation up or the server is away.
    document.documentElement?.replaceChildren();
    // An exit is already on its way to the ended page, and may have more to say there.
    setTimeout(() => location.replace(DOOR + "ended"), exiting ? 5000 : 0);
    // The server clears storage too, but browsers heed that only on a secure origin.
    sessionStorage.clear();
    if (!tabCookie() || tabCookie() === cookieAtLoad) localStorage.clear();
  }

  // The cookie changes the moment another tab exits or starts the next session.
  function isStale() {
    if (cookieAtLoad && tabCookie() !== cookieAtLoad) leave();
    return over;
  }

  function sync(remaining, time) {
    deadline = now() + remaining;
    serverTime = time - now();
  }

  // The parser may have delivered only the start of the banner; the watermark is its last part.
  function adopt() {
    const found = document.getElementById(ID);
    if (!found?.querySelector(".understudy-watermark")) return false;
    banner = found;
    facts = { ...banner.dataset };
    sync(+facts.remaining, +facts.now);
    banner.setAttribute("popover", "manual");
    attributes = new Map([...banner.attributes].map((it) => [it.name, it.value]));
    // Inside a dialog in a shadow tree, the sheet in the head would not reach the banner.
    if (sheet) banner.append(sheet.cloneNode());
    new ResizeObserver(makeRoom).observe(banner);
    const watcher = new MutationObserver(mount);
    watcher.observe(banner, { attributes: true });
    return true;
  }

  // The top layer is above every z-index, and its last comer is above the rest.
  function raise() {
    if (!banner?.isConnected || !banner.showPopover) return;
    if (banner.matches(":popover-open")) banner.hidePopover();
    banner.showPopover();
  }

  function mount() {
    const root = document.documentElement;
    if (over || !root || (!banner && !adopt())) return;
    // Everything outside a modal dialog is inert, so the banner has to be inside it.
    const home = modals.findLast((it) => it.isConnected && it.open) ?? root;
    for (const { name } of [...banner.attributes]) {
      if (!attributes.has(name)) banner.removeAttribute(name);
    }
    for (const [name, value] of attributes) {
      if (banner.getAttribute(name) !== value) banner.setAttribute(name, value);
    }
    if (banner.parentNode !== home) home.append(banner);
    if (banner.showPopover && !banner.matches(":popover-open")) raise();
    if (sheet && !sheet.isConnected) (document.head ?? root).prepend(sheet);
    if (document.readyState !== "loading" && !document.title.startsWith(facts.title.trim())) {
      document.title = facts.title + document.title;
    }
  }

  // Moves the page, and whatever the app pins to the top of the viewport, out from under the banner.
  function makeRoom() {
    if (over || !banner.isConnected) return;
    const root = document.documentElement;
    const room = banner.offsetHeight;
    if (root.style.getPropertyValue("--understudy-height") !== room + "px") {
      root.style.setProperty("--understudy-height", room + "px");
    }
    if (room !== height) {
      height = room;
      for (const [element, top] of pushedDown) element.style.setProperty("top", top + room + "px", "important");
    }
    // A header that was moved may now cover a sidebar that began below it.
    const edges = [...pushedDown.keys()].map((it) => it.getBoundingClientRect().bottom);
    for (const x of [8, innerWidth / 2, innerWidth - 24]) {
      for (const y of [2, room / 2, room - 2, ...edges.filter((it) => it < innerHeight / 2).map((it) => it - 2)]) {
        for (const element of document.elementsFromPoint(x, y)) {
          if (pushedDown.has(element) || banner.contains(element)) continue;
          const { position, top } = getComputedStyle(element);
          const pinned =
            position === "fixed" ||
            position === "sticky" ||
            (position === "absolute" && !scrollY && element.offsetParent === document.body);
          const offset = parseFloat(top);
          if (!pinned || !(offset >= 0 && offset < Math.max(room, y))) continue;
          if (element.offsetHeight + offset >= innerHeight && position !== "absolute") {
            element.style.setProperty("max-height", `calc(100vh - ${offset}px - var(--understudy-height))`, "important");
          }
          element.style.setProperty("top", offset + room + "px", "important");
          pushedDown.set(element, offset);
        }
      }
    }
    // A shell as high as the viewport, on a page that cannot scroll, would lose its bottom edge.
    const stuck = [root, document.body].some((it) => it && /hidden|clip/.test(getComputedStyle(it).overflowY));
    for (const element of stuck ? document.elementsFromPoint(innerWidth / 2, innerHeight - 4) : []) {
      const box = element.getBoundingClientRect();
      if (Math.abs(box.height - innerHeight) > 1 || box.bottom <= innerHeight + 1) continue;
      element.style.setProperty("min-height", "0", "important");
      element.style.setProperty("height", "calc(100vh - var(--understudy-height))", "important");
    }
    for (const element of pushedDown.keys()) if (!element.isConnected) pushedDown.delete(element);
  }

  function tick() {
    listen();
    mount();
    if (!banner || isStale()) return;
    // The browser's idea of the date is never asked: only how much time has passed.
    const left = Math.ceil((deadline - now()) / 1000);
    if (left <= 0) return leave();
    write(part("clock"), `${Math.floor(left / 60)}:${String(left % 60).padStart(2, "0")} left`);
    const time = new Date(serverTime + now()).toISOString().slice(0, 16).replace("T", " ");
    const watermark = `${facts.watermark} · ${time} UTC`;
    if (part("watermark") && part("watermark").dataset.text !== watermark) part("watermark").dataset.text = watermark;
    // A fragment fetched where the server could not tell it from a page brings a banner of its own.
    for (const other of document.querySelectorAll("#" + ID)) if (other !== banner) other.remove();
    makeRoom();
  }

  async function poll() {
    if (!banner || over || polling) return;
    polling = true;
    try {
      const response = await realFetch(`${DOOR}status?since=${facts.now}`, {
        cache: "no-store",
        signal: AbortSignal.timeout(5000),
      });
      if (!response.ok) return;
      const status = await response.json();
      if (status.tab !== facts.tab) return leave();
      sync(status.remaining, status.now);
      // What was revealed must not stay on the screen once its time is up.
      if (facts.revealed && facts.revealed !== status.revealed) {
        over = true;
        document.documentElement.replaceChildren();
        return facts.back ? location.replace(facts.back) : location.reload();
      }
      facts.revealed = status.revealed;
      if (status.refusal) write(part("refusal"), status.refusal);
    } catch {
      // With the server out of reach the countdown goes on, and ends the page on time.
    } finally {
      polling = false;
    }
  }

  // The app's handlers never hear of what happens in the banner, so they cannot cancel an exit.
  function shield(event) {
    if (event.composedPath().includes(banner)) {
      event.stopImmediatePropagation();
      if (event.type === "submit") {
        exiting = true;
        const back = event.target.elements.back;
        if (back && !facts.back) back.value = location.pathname + location.search;
      }
    } else if (isStale()) {
      event.stopImmediatePropagation();
      event.preventDefault();
    }
  }
  const unload = (event) => (over || exiting) && event.stopImmediatePropagation();
  const toggled = (event) => event.target !== banner && event.newState === "open" && raise();
  // A page kept for the Back button is kept blank, and asks the server again when it returns.
  const hidden = (event) => event.persisted && document.documentElement.replaceChildren();
  const shown = (event) => event.persisted && location.reload();

  // Called again and again, because `document.open()` forgets every listener.
  function listen() {
    for (const type of ["click", "submit", "keydown", "mousedown", "pointerdown", "focusin"]) {
      addEventListener(type, shield, true);
    }
    addEventListener("beforeunload", unload, true);
    document.addEventListener("load", guardFrames, true);
    addEventListener("toggle", toggled, true);
    addEventListener("close", mount, true);
    addEventListener("fullscreenchange", raise, true);
    addEventListener("visibilitychange", poll, true);
    addEventListener("pagehide", hidden, true);
    addEventListener("pageshow", shown, true);
  }

  function wrap(owner, name, around) {
    const real = owner?.[name];
    if (real) owner[name] = new Proxy(real, around);
  }

  // The app's requests name their tab, so that the next session refuses those of a tab left over.
  const isOurs = (address) => new URL(address, document.baseURI).host === location.host;
  const tab = () => facts?.tab ?? cookieAtLoad;
  wrap(window, "fetch", {
    async apply(real, _, args) {
      const request = new Request(...args);
      if (tab() && isOurs(request.url)) request.headers.set("Understudy-Tab", tab());
      const response = await real(request);
      if (!response.ok) poll();
      return response;
    },
  });
  wrap(XMLHttpRequest.prototype, "open", {
    apply(real, request, args) {
      real.apply(request, args);
      if (tab() && isOurs(args[1])) request.setRequestHeader("Understudy-Tab", tab());
    },
  });
  function named([address, ...rest], isSocket) {
    if (!tab() || !isOurs(address)) return [address, ...rest];
    const url = new URL(address, document.baseURI);
    if (isSocket) url.protocol = location.protocol.replace("http", "ws");
    url.search += `${url.search && "&"}_understudy=${tab()}`;
    return [url.href, ...rest];
  }
  for (const name of ["WebSocket", "EventSource"]) {
    const construct = (real, args, target) => Reflect.construct(real, named(args, name === "WebSocket"), target);
    wrap(window, name, { construct });
  }
  wrap(Navigator.prototype, "sendBeacon", { apply: (real, self, args) => real.apply(self, named(args)) });
  // Links in the app's own files are rewritten, so the hashes that a loader such as webpack's sets would fail.
  for (const [{ prototype }, address] of [[HTMLScriptElement, "src"], [HTMLLinkElement, "href"]]) {
    for (const name of ["integrity", address]) {
      const real = Object.getOwnPropertyDescriptor(prototype, name);
      function set(value) {
        real.set.call(this, value);
        if (URL.canParse(this[address]) && isOurs(this[address])) this.removeAttribute("integrity");
      }
      if (real) Object.defineProperty(prototype, name, { ...real, set });
    }
  }
  wrap(HTMLFormElement.prototype, "submit", { apply: (real, form) => void (isStale() || real.call(form)) });

  wrap(window.HTMLDialogElement?.prototype, "showModal", {
    apply(real, dialog, args) {
      real.apply(dialog, args);
      if (modals.includes(dialog)) modals.splice(modals.indexOf(dialog), 1);
      modals.push(dialog);
      mount();
      raise();
    },
  });
  wrap(Document.prototype, "open", {
    apply(real, self, args) {
      const result = real.apply(self, args);
      listen();
      return result;
    },
  });

  // The server can clear only the cookies that it is sent on entering and leaving, so every cookie
  // that a script sets becomes host-only and goes to the root path. Browsers list longer paths first
  // and then older cookies first: whatever still comes before the tab's mark is from another time.
  const isOwnCookie = (pair) => /^\s*(__Host-)?understudy_(tab|pass)\s*(=|$)/.test(pair);
  const keepsOrder = /Chrome\/|Firefox\//.test(navigator.userAgent);
  function cookiesOf(page) {
    const all = realCookie.get.call(page).split("; ");
    const mark = keepsOrder ? Math.max(all.findIndex(isOwnCookie), 0) : 0;
    return { old: all.slice(0, mark), current: isStale() ? [] : all.slice(mark) };
  }

  // A parent domain's cookies may be another site's, so they are hidden but not deleted.
  function deleteOldCookies() {
    const { old, current } = cookiesOf(document);
    const name = (pair) => pair.slice(0, pair.indexOf("=") + 1);
    const parts = location.pathname.split("/");
    const folders = parts.map((_, n) => parts.slice(0, n + 1).join("/"));
    const paths = folders.flatMap((it) => [it, it + "/"]).filter(Boolean);
    const domain = `; domain=${location.hostname}`;
    const ending = "; max-age=0" + (isSecureContext ? "; secure" : "");
    for (const pair of old) {
      const isInUse = current.some((it) => name(it) === name(pair));
      for (const path of paths) {
        for (const kind of ["", domain, "; partitioned", domain + "; partitioned"]) {
          if (isInUse && path === "/") continue;
          realCookie.set.call(document, `${name(pair)}x; path=${path}${kind}${ending}`);
        }
      }
    }
  }

  const guarded = new WeakSet();
  function guardCookies(view) {
    if (guarded.has(view.Document)) return;
    guarded.add(view.Document);
    Object.defineProperty(view.Document.prototype, "cookie", {
      get() {
        return cookiesOf(this).current.join("; ");
      },
      set(text) {
        const [pair, ...attributes] = String(text).split(";");
        const kept = attributes.filter((it) => !/^\s*(path|domain|partitioned)\s*(=|$)/i.test(it));
        if (!isStale() && !isOwnCookie(pair)) realCookie.set.call(this, [pair, ...kept, "path=/"].join(";"));
      },
    });
    const store = view.CookieStore?.prototype;
    for (const method of ["set", "delete"]) {
      wrap(store, method, {
        async apply(real, self, [first, value]) {
          const cookie = typeof first === "object" ? first : { name: first, value };
          if (isStale() || isOwnCookie(cookie.name)) return;
          return real.call(self, { ...cookie, domain: null, path: "/", partitioned: false });
        },
      });
    }
    wrap(store, "getAll", {
      async apply(real, self, args) {
        const all = await real.apply(self, args);
        const { current } = cookiesOf(view.document);
        return all.filter(({ name, value }) => current.includes(name ? `${name}=${value}` : value));
      },
    });
    wrap(store, "get", { apply: async (_, self, args) => (await self.getAll(...args))[0] ?? null });
  }

  // Frames have no banner and so no copy of this script.
  function guardFrames() {
    const visit = (view) => {
      try {
        guardCookies(view);
        for (let n = 0; view[n]; n++) visit(view[n]);
      } catch {
        // A frame from another origin has other cookies.
      }
    };
    if (cookieAtLoad) visit(window);
  }

  // No Content Security Policy governs these, and the gateway answers no guess of the browser's.
  function disableSpeculation() {
    for (const rules of document.querySelectorAll('script[type*="speculationrules" i]')) {
      const { parentNode, nextSibling } = rules;
      // Leaving the document withdraws the rules. A framework may still expect the element.
      rules.remove();
      rules.type = "text/plain";
      parentNode.insertBefore(rules, nextSibling);
    }
  }

  if (cookieAtLoad) deleteOldCookies();
  guardFrames();
  listen();
  new MutationObserver(() => {
    guardFrames();
    disableSpeculation();
    mount();
  }).observe(document, { childList: true, subtree: true });
  every(tick, 250);
  every(poll, 1500);
})();
