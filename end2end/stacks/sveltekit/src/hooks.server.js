import { note, whoIs } from "../../account.js";

export async function handle({ event, resolve }) {
  const { locals, request, url } = event;
  locals.who = await whoIs((name) => request.headers.get(name));
  note(`APP ${request.method} ${url.pathname} as ${locals.who?.id}`);
  if (!locals.who) return new Response("Sign in", { status: 401 });
  const response = await resolve(event);
  response.headers.set("Served-Customer", locals.who.id);
  return response;
}
