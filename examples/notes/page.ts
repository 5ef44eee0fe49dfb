import type { StoredRecord } from "@partywall/sdk";
import { html } from "hono/html";

export interface Note {
  text: string;
  author: string;
}

// The html tag escapes every value, so a note stays text.
const layout = (title: string, body: unknown) => html`
  <!doctype html>
  <html lang="en">
    <meta name="viewport" content="width=device-width" />
    <title>${title}</title>
    <body style="font: 1rem/2 system-ui; max-width: 36rem; margin: 2rem auto; padding: 0 1rem">
      <h1>${title}</h1>
      ${body}
    </body>
  </html>
`;

export const messagePage = (message: string) =>
  layout(
    "Notes",
    html`<p>${message}</p>
      <p><a href="/">Your notes</a> · <a href="/login">Sign in</a></p>`,
  );

const row = ({ id, data }: StoredRecord<Note>) => html`
  <form method="post" action="/notes/${id}/delete">
    ${data.text} <small>by ${data.author}</small> <button>Delete</button>
  </form>
`;

export const notesPage = (organization: string, notes: StoredRecord<Note>[]) =>
  layout(
    `Notes of ${organization}`,
    html`
      ${notes.map(row)}
      <form method="post" action="/notes">
        <label>New note <input name="text" required maxlength="500" /></label> <button>Add</button>
      </form>
      <form method="post" action="/logout"><button>Sign out</button></form>
    `,
  );
