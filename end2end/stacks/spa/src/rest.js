import { show } from "./ui.jsx";

async function call(path, body) {
  const headers = {
    ...(body && { "Content-Type": "application/json" }),
    ...(localStorage.token && { Authorization: `Bearer ${localStorage.token}` }),
  };
  const answer = await fetch((CONFIG.api ?? "") + path, {
    method: body ? "POST" : "GET",
    credentials: "include",
    headers,
    body: JSON.stringify(body),
  });
  if (!answer.ok) throw new Error(`HTTP ${answer.status}`);
  return answer.json();
}

async function signIn() {
  if (CONFIG.bearer) localStorage.token ??= (await call("/api/session", {})).accessToken;
}

signIn().finally(() =>
  show({
    me: () => call("/api/me"),
    billing: () => call("/api/billing"),
    rename: (name) => call("/api/profile", { name }),
    saveContact: (draft) => call("/api/contact", draft),
    changePassword: (password) => call("/api/password", { password }),
  }),
);
