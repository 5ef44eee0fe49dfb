// The little that pages cannot do with markup. Behaviour is asked for with data attributes, since
// the Content-Security-Policy allows no inline script.

/**
 * @param {ParentNode} root
 * @param {string} selector
 */
const all = (root, selector) => /** @type {HTMLElement[]} */ ([...root.querySelectorAll(selector)]);

// A refused form comes back open, and must be modal like the one that was sent.
for (const dialog of document.querySelectorAll("dialog")) {
  if (dialog.open) {
    dialog.close();
    dialog.showModal();
  }
}

// It carries a sign-in's answer to the application.
/** @type {HTMLFormElement | null} */ (document.querySelector("form[data-send]"))?.submit();

// A form far down the page must not hide why it was refused.
document.querySelector("form .notice.bad")?.scrollIntoView({ block: "nearest" });

document.querySelector(".side [aria-current]")?.scrollIntoView({ block: "nearest" });

// A second click must not send a form twice. A download leaves the page standing, so the guard lapses.
const sent = new WeakSet();
document.addEventListener("submit", (event) => {
  const form = event.target;
  if (!(form instanceof HTMLFormElement) || form.method !== "post") return;
  if (sent.has(form)) return event.preventDefault();
  sent.add(form);
  setTimeout(() => sent.delete(form), 5000);
});

document.addEventListener("click", ({ target }) => {
  if (!(target instanceof Element)) return;
  for (const menu of all(document, ".menu[open]")) {
    if (!menu.contains(target)) menu.removeAttribute("open");
  }
  const button = target.closest("button");
  if (!button) return;
  // For browsers without invoker commands.
  const dialog = document.getElementById(button.getAttribute("commandfor") ?? "");
  if (dialog instanceof HTMLDialogElement && !("commandForElement" in button)) {
    if (dialog.open) dialog.close();
    else dialog.showModal();
  }
  if (button.hasAttribute("data-copy")) void copy(button);
});

document.addEventListener("keydown", ({ key }) => {
  if (key !== "Escape") return;
  for (const menu of all(document, ".menu[open]")) {
    menu.removeAttribute("open");
    menu.querySelector("summary")?.focus();
  }
});

/** @param {HTMLButtonElement} button */
async function copy(button) {
  const source = button.previousElementSibling;
  if (!source) return;
  try {
    await navigator.clipboard.writeText(source.textContent ?? "");
    for (const each of all(document, "[data-copy]")) each.textContent = each === button ? "Copied" : "Copy";
  } catch {
    // Plain HTTP has no clipboard, so leave the text ready for the keyboard.
    getSelection()?.selectAllChildren(source);
  }
}

// The organization picker: the server searches and renders, and only the latest answer is shown.
for (const picker of all(document, "[data-picker]")) {
  const input = picker.querySelector("input");
  const results = picker.querySelector("[data-results]");
  if (!input || !results) continue;
  let latest = new AbortController();
  let timer = 0;
  let searched = Promise.resolve();

  const search = async () => {
    latest.abort();
    const { signal } = (latest = new AbortController());
    try {
      const reply = await fetch(`${picker.dataset.picker}&q=${encodeURIComponent(input.value)}`, { signal });
      if (!reply.ok || reply.redirected) throw new Error(reply.statusText);
      results.innerHTML = await reply.text();
    } catch {
      if (!signal.aborted) results.textContent = "The search failed. Reload the page and try again.";
    }
  };
  const searchNow = () => {
    clearTimeout(timer);
    timer = 0;
    searched = search();
  };

  input.addEventListener("input", () => {
    clearTimeout(timer);
    timer = window.setTimeout(searchNow, 120);
  });
  picker.addEventListener("keydown", async (event) => {
    const options = () => all(results, "a, input");
    if (event.key === "Enter" && event.target === input) {
      event.preventDefault();
      if (timer) searchNow();
      await searched;
      options()[0]?.click();
    }
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (step && !(event.target instanceof HTMLInputElement && event.target.type === "radio")) {
      event.preventDefault();
      const stops = [input, ...options()];
      stops[stops.findIndex((stop) => stop === event.target) + step]?.focus();
    }
  });
  picker.closest("details")?.addEventListener("toggle", (event) => {
    if (event.newState !== "open") return;
    input.focus();
    searchNow();
  });
}

// Says why two ticked roles cannot go together before the server has to.
for (const group of all(document, "[data-conflict]")) {
  const note = group.querySelector("[data-conflict-note]");
  if (!(note instanceof HTMLElement)) continue;
  const explain = () => {
    const [manages, approves] = ["manages", "approves"].map(
      (side) => all(group, `input[data-side="${side}"]:checked`)[0]?.dataset.title,
    );
    note.hidden = !(manages && approves);
    note.textContent = note.hidden ? "" : `${manages} and ${approves} ${group.dataset.conflict}`;
    note.scrollIntoView({ block: "nearest" });
  };
  group.addEventListener("change", explain);
  explain();
}

// A form that is sent after the session has ended leads to signing in. What was typed waits in this
// tab meanwhile, passwords and files aside, and comes back for the same person on the same page.
const DRAFT = "draft";
const reader = document.querySelector(".who")?.textContent;
const place = location.pathname + location.search;

/** @param {HTMLFormElement} form */
const fieldsOf = (form) =>
  /** @type {HTMLInputElement[]} */ ([...form.querySelectorAll("input, select, textarea")]).filter(
    ({ type }) => !["hidden", "password", "file"].includes(type),
  );

/**
 * Its action and what it is about, such as a record's id and version.
 * @param {HTMLFormElement} form
 */
const identity = (form) =>
  JSON.stringify(
    [...form.querySelectorAll("input")]
      .filter(({ type, name }) => type === "hidden" && name !== "csrf")
      .map(({ name, value }) => [name, value]),
  );

/** @type {{reader: string, place: string, form: string, typed: [string, boolean][], held?: boolean} | null} */
const draft = JSON.parse(sessionStorage.getItem(DRAFT) ?? "null");
sessionStorage.removeItem(DRAFT);

if (draft && !reader && (draft.held || new URLSearchParams(location.search).get("next") === draft.place)) {
  sessionStorage.setItem(DRAFT, JSON.stringify({ ...draft, held: true }));
} else if (draft?.held && draft.reader === reader && draft.place === place) {
  const form = [...document.forms].find((each) => identity(each) === draft.form);
  const fields = form ? fieldsOf(form) : [];
  // If the choices have changed meanwhile, a tick could land on another one.
  const fits = fields.every(({ type, value }, at) => !["checkbox", "radio"].includes(type) || value === draft.typed[at]?.[0]);
  if (fits && fields.length === draft.typed.length) {
    draft.typed.forEach(([value, checked], at) => Object.assign(fields[at] ?? {}, { value, checked }));
    form?.closest("dialog")?.showModal();
  }
}

document.addEventListener("submit", ({ target: form }) => {
  if (!reader || !(form instanceof HTMLFormElement) || form.method !== "post") return;
  const typed = fieldsOf(form).map(({ value, checked }) => [value, checked]);
  if (typed.length > 0) sessionStorage.setItem(DRAFT, JSON.stringify({ reader, place, form: identity(form), typed }));
});
