// Uploading evidence, and printing a report.

for (const button of document.querySelectorAll("[data-print]")) button.addEventListener("click", () => window.print());

/**
 * Sends one file as the body of a request. `fetch` cannot report progress.
 * @param {HTMLElement} zone
 * @param {File} file
 * @param {(sent: number) => void} report
 * @returns {Promise<string | undefined>} why it failed, if it did
 */
function send(zone, file, report) {
  if (file.size > Number(zone.dataset.limit)) return Promise.resolve("It is larger than the limit.");
  if (file.size === 0) return Promise.resolve("It is empty.");
  return new Promise((resolve) => {
    const request = new XMLHttpRequest();
    request.open("POST", `${zone.dataset.upload}&name=${encodeURIComponent(file.name)}`);
    request.setRequestHeader("X-CSRF-Token", zone.dataset.csrf ?? "");
    request.responseType = "json";
    request.upload.addEventListener("progress", ({ loaded }) => report(loaded));
    request.addEventListener("loadend", () => {
      if (request.status === 401) resolve("Your session has ended; reload the page and sign in.");
      else resolve(request.status === 201 ? undefined : (request.response?.message ?? "The connection broke; try again."));
    });
    request.send(file);
  });
}

// The page reloads to show new files, but never while any zone is still sending.
let busyZones = 0;
let stored = false;
const FAILURES = "upload-failures";
const zones = [...document.querySelectorAll("[data-upload]")].filter((zone) => zone instanceof HTMLElement);
/** @type {Record<string, string>} */
const failures = {};
/** @type {Record<string, string>} */
const failedBeforeReload = JSON.parse(sessionStorage.getItem(FAILURES) ?? "{}");
sessionStorage.removeItem(FAILURES);

for (const zone of zones) {
  const [input, bar, note] = [zone.querySelector("input"), zone.querySelector("progress"), zone.querySelector("p")];
  if (!input || !bar || !note) continue;
  const key = zone.dataset.upload ?? "";
  let queue = Promise.resolve();

  /** @param {string} text */
  const showFailure = (text) => {
    note.textContent = text;
    note.className = text ? "notice bad" : "";
  };
  showFailure(failedBeforeReload[key] ?? "");
  if (key in failedBeforeReload) {
    if (!note.textContent) Object.assign(note, { textContent: "Uploaded. Start a run to have it assessed.", className: "notice good" });
    zone.scrollIntoView({ block: "center" });
    input.focus({ preventScroll: true });
  }

  /** @param {File[]} files */
  const upload = async (files) => {
    let [done, failed] = [0, ""];
    showFailure("");
    Object.assign(bar, { hidden: false, value: 0, max: files.reduce((sum, file) => sum + file.size, 0) || 1 });
    for (const file of files) {
      note.textContent = `Uploading ${file.name}…`;
      const failure = await send(zone, file, (sent) => (bar.value = done + sent));
      if (failure) failed += `${file.name} was not uploaded. ${failure}\n`;
      else stored = true;
      done += file.size;
    }
    bar.hidden = true;
    showFailure((failures[key] = failed));
    if (--busyZones > 0 || !stored) return;
    sessionStorage.setItem(FAILURES, JSON.stringify(failures));
    // Not `reload`, which would send a refused form again.
    location.replace(location.pathname + location.search);
  };

  /** @param {FileList | null | undefined} chosen */
  const enqueue = (chosen) => {
    const files = [...(chosen ?? [])];
    input.value = "";
    if (files.length === 0) return;
    busyZones += 1;
    queue = queue.then(() => upload(files));
  };

  input.addEventListener("change", () => enqueue(input.files));
  zone.addEventListener("dragover", () => zone.classList.add("over"));
  zone.addEventListener("dragleave", () => zone.classList.remove("over"));
  zone.addEventListener("drop", (event) => {
    zone.classList.remove("over");
    enqueue(event.dataTransfer?.files);
  });
}

// A file that misses its zone must not replace the page.
for (const type of zones.length > 0 ? ["dragover", "drop"] : []) {
  window.addEventListener(type, (event) => {
    if (event instanceof DragEvent && event.dataTransfer?.types.includes("Files")) event.preventDefault();
  });
}
