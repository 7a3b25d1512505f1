// Analytics (posthog-js), session replay (rrweb) and a chat widget, all pointed at the mock vendor.
import posthog from "posthog-js";
import { record } from "rrweb";

const VENDOR = CONFIG.vendor;

fetch("/api/me")
  .then((it) => it.json())
  .then((me) => {
    posthog.init("phc_fixture", {
      api_host: VENDOR,
      ui_host: VENDOR,
      opt_out_useragent_filter: true,
      disable_compression: true,
      request_batching: false,
      advanced_disable_flags: true,
      disable_external_dependency_loading: true,
      capture_pageview: "history_change",
    });
    posthog.identify(me.id, { email: me.email, name: me.name });
    record({
      emit: (event) =>
        fetch(`${VENDOR}/replay?user=${me.id}`, { method: "POST", body: JSON.stringify(event) }),
    });
    const chat = Object.assign(document.createElement("iframe"), {
      id: "chat",
      width: 700,
      height: 140,
      src: `${VENDOR}/chat?user=${me.id}&hash=${me.chatHash}`,
    });
    document.body.append(chat);
  });
