"use strict";
function showChosen() {
  const chosen = document.getElementById(location.hash.slice(1));
  for (const section of document.querySelectorAll("section")) {
    section.hidden = section !== chosen && section.id !== chosen?.dataset.evidence;
  }
  for (const link of document.querySelectorAll(".map a")) link.ariaCurrent = link.hash === location.hash ? "true" : null;
  chosen?.querySelector(".verdict")?.scrollIntoView({block: "center"});
}
onhashchange = showChosen;
showChosen();
