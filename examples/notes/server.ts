import { serve } from "@hono/node-server";
import { ApiError, OAuthError, Partywall, type UserClient } from "@partywall/sdk";
import { type Context, Hono } from "hono";
import { deleteCookie, getCookie, setCookie } from "hono/cookie";
import { csrf } from "hono/csrf";
import { HTTPException } from "hono/http-exception";
import type { ContentfulStatusCode } from "hono/utils/http-status";

import { type Note, messagePage, notesPage } from "./page.js";

const home = new URL("http://localhost:3000/");
const cookie = { httpOnly: true, sameSite: "Lax", secure: home.protocol === "https:" } as const;
const partywall = new Partywall();
const sessions = new Map<string, UserClient>();
const app = new Hono().use(csrf());

/** The signed-in user. Their token decides the tenant of every call that is made with it. */
function user(c: Context): UserClient {
  const found = sessions.get(getCookie(c, "notes") ?? "");
  if (!found) throw new HTTPException(401, { message: "Sign in to see your notes." });
  return found;
}

app.get("/login", async (c) => {
  const { url, pending } = await partywall.signIn.start({
    redirectUri: `${home.origin}/callback`,
    scopes: ["edm.read", "edm.write"],
  });
  setCookie(c, "pending", pending, cookie);
  return c.redirect(url);
});

app.get("/callback", async (c) => {
  const id = crypto.randomUUID();
  sessions.set(id, await partywall.signIn.finish(c.req.url, deleteCookie(c, "pending")));
  setCookie(c, "notes", id, cookie);
  return c.redirect("/");
});

app.get("/", async (c) => {
  const organization = await user(c).organizations.getCurrent();
  const notes = await user(c).collection<Note>("notes").list().all();
  return c.html(notesPage(organization.name, notes));
});

app.post("/notes", async (c) => {
  const me = await user(c).me();
  const text = new URLSearchParams(await c.req.text()).get("text") ?? "";
  await user(c)
    .collection<Note>("notes")
    .create({ text, author: me.name ?? me.id });
  return c.redirect("/", 303);
});

app.post("/notes/:id/delete", async (c) => {
  await user(c).collection("notes").delete(c.req.param("id"));
  return c.redirect("/", 303);
});

app.post("/logout", async (c) => {
  const leaving = user(c);
  sessions.delete(deleteCookie(c, "notes") ?? "");
  return c.redirect(await leaving.signOut({ returnTo: home.href }), 303);
});

app.onError((error, c) => {
  if (error instanceof HTTPException) return c.html(messagePage(error.message || "Refused."), error.status);
  if (error instanceof OAuthError) return c.html(messagePage(error.message), 401);
  if (error instanceof ApiError)
    return c.html(messagePage(error.message), error.status as ContentfulStatusCode);
  console.error(error);
  return c.html(messagePage("Something went wrong."), 500);
});

serve({ fetch: app.fetch, hostname: home.hostname, port: Number(home.port) }, () => {
  console.log(`Notes is listening on ${home.origin}`);
});
