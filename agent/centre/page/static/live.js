// Keeps the page current, and says so when it cannot.
const seconds = Number(document.querySelector("main").dataset.seconds);

async function refresh() {
  let sound = false;
  try {
    const answer = await fetch(location.href, { signal: AbortSignal.timeout(30000) });
    // The session has ended, and it was sent to log in.
    if (answer.redirected) return location.reload();
    const page = new DOMParser().parseFromString(await answer.text(), "text/html");
    const fresh = page.getElementById("live"), old = document.getElementById("live");
    sound = answer.ok && fresh !== null;
    if (sound) {
      // It keeps its height until its pictures are back, so that the reader keeps their place.
      fresh.style.minHeight = `${old.offsetHeight}px`;
      old.replaceWith(fresh);
      await Promise.allSettled([...fresh.querySelectorAll("img")].map((it) => it.decode()));
      fresh.style.minHeight = "";
    }
  } catch {
    // The banner says it.
  }
  document.getElementById("lost").hidden = sound;
  setTimeout(refresh, 1000 * seconds);
}

if (seconds) setTimeout(refresh, 1000 * seconds);
