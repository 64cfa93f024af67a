// Keeps the page current, and says so when it cannot. Only what has changed is touched, so the
// reader's focus, selection and place stay.
const seconds = Number(document.querySelector("main").dataset.seconds);

const callbacks = {
  // The reader types into these, or a script draws into them.
  beforeNodeMorphed: (node) => !node.classList?.contains("kept"),
  beforeAttributeUpdated: (name) => name !== "open",
};

// A row that is moved keeps its nodes, but the browser drops a selection within it.
function morph(old, fresh) {
  const { anchorNode, anchorOffset, focusNode, focusOffset, isCollapsed } = getSelection();
  Idiomorph.morph(old, fresh, { callbacks });
  if (isCollapsed || !old.contains(anchorNode) || !old.contains(focusNode)) return;
  const within = (node, offset) => [node, Math.min(offset, node.length ?? node.childNodes.length)];
  const focused = document.activeElement;
  getSelection().setBaseAndExtent(...within(anchorNode, anchorOffset), ...within(focusNode, focusOffset));
  focused.focus({ preventScroll: true });
}

async function refresh() {
  let sound = false;
  try {
    const answer = await fetch(location.href, { signal: AbortSignal.timeout(30000) });
    // The session has ended, and it was sent to log in.
    if (answer.redirected) return location.reload();
    const page = new DOMParser().parseFromString(await answer.text(), "text/html");
    const fresh = page.getElementById("live");
    sound = answer.ok && fresh !== null;
    if (sound) {
      morph(document.getElementById("live"), fresh);
      document.dispatchEvent(new Event("refreshed"));
    }
  } catch {
    // The banner says it.
  }
  document.getElementById("lost").hidden = sound;
  setTimeout(refresh, 1000 * seconds);
}

if (seconds) setTimeout(refresh, 1000 * seconds);
