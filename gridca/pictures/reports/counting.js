"use strict";
// Each square of the map links to the ID of its problem's panel, so the address says which problem
// is chosen. The browser's back button and bookmarks then work without any more code.

/** Show only the chosen problem's panel and that of its evidence, and mark its square. */
function showChosenProblem() {
  const chosenId = location.hash.slice(1);  // without the "#"
  const chosenPanel = document.getElementById(chosenId);  // null if nothing is chosen
  const evidenceId = chosenPanel?.dataset.evidence;
  for (const panel of document.querySelectorAll("section")) {
    const isShown = panel === chosenPanel || panel.id === evidenceId;
    panel.hidden = !isShown;
  }
  for (const square of document.querySelectorAll(".map a")) {
    square.ariaCurrent = square.hash === location.hash ? "true" : null;
  }
  // The browser does not scroll to a panel that is hidden when its link is followed.
  const verdict = chosenPanel?.querySelector(".verdict");
  verdict?.scrollIntoView({block: "center"});
}

window.onhashchange = showChosenProblem;
showChosenProblem();
