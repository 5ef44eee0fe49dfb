// A backend with no sign-in code and no library. The proxy in front of it says whose request this is.

import { createServer } from "node:http";

const partywall = process.env.PARTYWALL_URL ?? "http://127.0.0.1:8080";

/**
 * The token that the proxy hands on is for the caller's organization, so no tenant id is passed.
 * @param {string} authorization
 * @returns {Promise<string[]>}
 */
async function people(authorization) {
  const reply = await fetch(`${partywall}/api/v1/records/people`, { headers: { authorization } });
  if (!reply.ok) throw new Error(`Partywall answered ${reply.status}`);
  const page = /** @type {{ items: { data: { name: string } }[] }} */ (await reply.json());
  return page.items.map((record) => record.data.name);
}

const server = createServer(async (request, response) => {
  // The token stays here: the browser holds only its cookie.
  const { authorization = "", ...headers } = request.headers;
  try {
    const body = { organization: headers["x-tenant-slug"], people: await people(authorization), headers };
    response.writeHead(200, { "content-type": "application/json" }).end(JSON.stringify(body, null, 2));
  } catch (error) {
    response.writeHead(502, { "content-type": "text/plain" }).end(String(error));
  }
});

// On loopback only: whoever reaches the backend directly can claim any tenant in the headers.
server.listen(Number(process.env.PORT ?? 3000), "127.0.0.1");
