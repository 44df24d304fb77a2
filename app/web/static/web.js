// Keeps the part of a page marked #live up to date. Everything else works without a script.
"use strict";

const TIME = new Intl.DateTimeFormat(undefined, {
  day: "numeric",
  month: "short",
  hour: "2-digit",
  minute: "2-digit",
  hourCycle: "h23",
  timeZoneName: "short",
});

function localiseTimes(root) {
  for (const time of root.querySelectorAll("time")) time.textContent = TIME.format(new Date(time.dateTime));
}

// Changes only the nodes that differ, so that a click or the focus is not lost to an update.
function update(shown, fresh) {
  if (shown.isEqualNode(fresh)) return;
  const alike = shown.cloneNode().isEqualNode(fresh.cloneNode()) && shown.childNodes.length === fresh.childNodes.length;
  if (!alike) return shown.replaceWith(fresh.cloneNode(true));
  [...shown.childNodes].forEach((child, index) => update(child, fresh.childNodes[index]));
}

async function refresh(live) {
  const response = await fetch(location.href);
  // Signed out, or the job is gone: the page for that says which.
  if ([401, 404].includes(response.status)) return location.reload();
  if (!response.ok) throw new Error(response.statusText);
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  localiseTimes(page);
  update(live, page.getElementById("live"));
}

async function follow() {
  for (let live; (live = document.querySelector("#live[data-every-s]")); ) {
    await new Promise((resume) => setTimeout(resume, 1000 * live.dataset.everyS));
    if (document.hidden) continue;
    document.getElementById("stale").hidden = await refresh(live).then(() => true, () => false);
  }
}

localiseTimes(document);
follow();
